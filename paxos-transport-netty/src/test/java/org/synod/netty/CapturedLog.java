package org.synod.netty;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import java.util.List;

/** Takes what slf4j-simple writes while it is open. */
final class CapturedLog implements AutoCloseable {
  private final PrintStream original = System.err;
  private final ByteArrayOutputStream captured = new ByteArrayOutputStream();

  CapturedLog() {
    System.setErr(new PrintStream(captured, true, UTF_8));
  }

  List<String> lines() {
    return captured.toString(UTF_8).lines().toList();
  }

  /** Waits for one line that holds all the pieces. */
  void await(String... pieces) {
    Rig.eventually(() -> assertThat(lines()).anySatisfy(line -> assertThat(line).contains(pieces)));
  }

  @Override
  public void close() {
    System.setErr(original);
  }
}
