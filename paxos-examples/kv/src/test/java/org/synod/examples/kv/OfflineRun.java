package org.synod.examples.kv;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.PrintWriter;
import java.io.StringWriter;

/** How a command that does not serve ended, when run in this JVM. */
public record OfflineRun(int exitCode, String out, String err) {
  public static OfflineRun of(String... arguments) {
    StringWriter out = new StringWriter();
    StringWriter err = new StringWriter();
    int exitCode =
        Main.commandLine()
            .setOut(new PrintWriter(out))
            .setErr(new PrintWriter(err))
            .execute(arguments);
    return new OfflineRun(exitCode, out.toString(), err.toString());
  }

  /** Returns what it printed. */
  public String succeeded() {
    assertThat(err).isEmpty();
    assertThat(exitCode).isZero();
    return out;
  }

  public void failedWith(int expectedCode, String message) {
    assertThat(err).startsWith("synod-kv: ").contains(message).hasLineCount(1);
    assertThat(exitCode).isEqualTo(expectedCode);
  }
}
