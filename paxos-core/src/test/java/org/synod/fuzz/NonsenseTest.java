package org.synod.fuzz;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.synod.internal.wire.Wire.Envelope.BodyCase;

/** What the fuzzers look for, in a short and fixed form that needs no Jazzer. */
class NonsenseTest {
  private static final Path KEPT = Path.of("src/test/resources/fuzz");

  /** If believed, each of these stops a replica, the cluster's writes or one member's. */
  static Stream<Forgery> harmful() {
    return Stream.of(
        Forgery.of(BodyCase.PREPARE, "ballot.round"),
        Forgery.of(BodyCase.HEARTBEAT, "ballot.round"),
        Forgery.of(BodyCase.PROMISE, "promise.votes.instance"),
        Forgery.of(BodyCase.ACCEPT, "accept.instance", "chosen"),
        Forgery.of(BodyCase.ACCEPT, "entries.generation.round"),
        Forgery.of(BodyCase.ACCEPT, "entries.membership.version"),
        Forgery.of(BodyCase.FORWARD, "entries.batches.boot"),
        Forgery.of(BodyCase.FORWARD, "entries.batches.number", "entries.batches.floor"),
        Forgery.of(BodyCase.OFFER, "offer.checkpoint.floor.round"),
        Forgery.of(
            BodyCase.OFFER,
            "offer.checkpoint.floor.version",
            "offer.checkpoint.membership.version"));
  }

  private static Rehearsal playWith(BodyCase kind, List<Forgery> forgeries, int originals) {
    int[] left = {originals};
    Rehearsal rehearsal =
        new Rehearsal(
                envelope ->
                    envelope.getBodyCase() == kind && left[0]-- > 0
                        ? forgeries.stream().map(forgery -> forgery.copyOf(envelope)).toList()
                        : List.of())
            .play();
    assertThat(rehearsal.kindsSent()).contains(kind);
    return rehearsal;
  }

  @ParameterizedTest
  @MethodSource("harmful")
  void anAbsurdNumberAheadOfEveryTrueMessageLeavesTheClusterUnharmed(Forgery forgery) {
    playWith(forgery.kind(), List.of(forgery), Integer.MAX_VALUE).expectUnharmed();
  }

  @ParameterizedTest
  @EnumSource(
      mode = EnumSource.Mode.EXCLUDE,
      names = {"BODY_NOT_SET", "CHECKSUMS"})
  void anAbsurdValueInAnyOneFieldLeavesTheClusterUnharmed(BodyCase kind) {
    List<Forgery> forgeries =
        Forgery.checkableFields(kind).stream().map(path -> Forgery.of(kind, path)).toList();

    playWith(kind, forgeries, 4).expectUnharmed();
  }

  @Test
  void seededForgeriesAndKeptFindingsPass() throws IOException {
    Random random = new Random(1);
    for (int i = 0; i < 6; i++) {
      byte[] input = new byte[80];
      random.nextBytes(input);
      MessageFuzzer.fuzzerTestOneInput(input);
    }
    for (byte[] input : kept("messages")) {
      MessageFuzzer.fuzzerTestOneInput(input);
    }
  }

  @Test
  void mangledBytesAreRefusedOrDecodedSoundly() throws IOException {
    for (byte[] input : mangled(kept("decoders"), 200)) {
      DecoderFuzzer.fuzzerTestOneInput(input);
    }
  }

  @Test
  void mangledPacketsLeaveTheClusterUnharmed() throws IOException {
    Rehearsal.receiving(mangled(kept("decoders"), 20)).expectUnharmed();
  }

  /** The inputs, and of each so many copies that are cut short or have a byte changed. */
  private static List<byte[]> mangled(List<byte[]> inputs, int copies) {
    Random random = new Random(1);
    List<byte[]> all = new ArrayList<>(inputs);
    for (byte[] input : inputs) {
      for (int i = 0; i < copies && input.length > 0; i++) {
        byte[] copy =
            Arrays.copyOf(input, i % 4 == 0 ? 1 + random.nextInt(input.length) : input.length);
        copy[random.nextInt(copy.length)] = (byte) random.nextInt(256);
        all.add(copy);
      }
    }
    return all;
  }

  private static List<byte[]> kept(String folder) throws IOException {
    List<byte[]> inputs = new ArrayList<>();
    try (Stream<Path> files = Files.list(KEPT.resolve(folder))) {
      for (Path file : files.sorted().toList()) {
        inputs.add(Files.readAllBytes(file));
      }
    }
    assertThat(inputs).isNotEmpty();
    return inputs;
  }
}
