package org.synod.scenario;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.synod.NotAppliedException;
import org.synod.ReadMode;
import org.synod.internal.simulation.Actor;
import org.synod.internal.simulation.Scenario;

/** Requests that wait behind a state machine that is held up for longer than their timeout. */
class BacklogTest {
  private static final Duration TIMEOUT = Duration.ofSeconds(10);

  private final Scenario story =
      Scenario.of("a", "b", "c")
          .options(options -> options.withTimeout(TIMEOUT))
          .snapshotting()
          .ledBy("a");
  private final Actor a = story.node("a");

  @ParameterizedTest
  @EnumSource(ReadMode.class)
  void aReadGetsItsWholeTimeoutThoughAnOlderOneWaits(ReadMode mode) {
    a.pauseApplying(TIMEOUT.plusSeconds(2));
    var older = a.read(mode);
    story.runFor(TIMEOUT.minusSeconds(1));
    var newer = a.read(mode);

    assertThat(older.awaitFailure()).hasMessageContaining("its state machine is busy or behind");
    assertThat(newer.await()).isNotNull();
    story.settle();
  }

  @Test
  void abandonedRequestsCountAgainstTheLimitUntilTheyAreWorkedOff() {
    a.pauseApplying(TIMEOUT.multipliedBy(2));
    List<CompletableFuture<Long>> snapshots =
        Stream.generate(() -> a.log().snapshot()).limit(1024).toList();
    snapshots.forEach(snapshot -> snapshot.cancel(false));

    assertThat(a.snapshot().awaitFailure())
        .isInstanceOf(NotAppliedException.class)
        .hasMessageContaining("1024 requests are already pending");

    story.runFor(TIMEOUT.multipliedBy(3));
    assertThat(a.snapshot().await()).isNotNegative();
  }
}
