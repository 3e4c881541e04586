package org.synod.examples.kv.server;

import static org.assertj.core.api.Assertions.assertThatCode;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Replays the fuzzer's seeds and findings. The profile {@code fuzz} searches for new ones. */
class ClientPortFuzzTest {
  static List<Path> inputs() throws IOException {
    try (Stream<Path> files = Files.list(Path.of("src/test/resources/fuzz"))) {
      return files.sorted().toList();
    }
  }

  @ParameterizedTest
  @MethodSource("inputs")
  void aKeptInputAndSmallChangesOfItAreServedSoundly(Path file) throws IOException {
    byte[] kept = Files.readAllBytes(file);
    ClientPortFuzzer.fuzzerTestOneInput(kept);
    Random random = new Random(1);
    for (int round = 0; round < 50 && kept.length > 0; round++) {
      byte[] input = kept.clone();
      input[random.nextInt(input.length)] = kept[random.nextInt(kept.length)];
      input[random.nextInt(input.length)] = (byte) random.nextInt();
      assertThatCode(() -> ClientPortFuzzer.fuzzerTestOneInput(input))
          .as(HexFormat.of().formatHex(input))
          .doesNotThrowAnyException();
    }
  }
}
