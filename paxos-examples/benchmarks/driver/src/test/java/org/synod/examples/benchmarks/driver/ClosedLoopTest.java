package org.synod.examples.benchmarks.driver;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.List;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class ClosedLoopTest {
  private static final Payloads PAYLOADS = new Payloads(1 << 20);

  @Test
  void keepsExactlyTheGivenNumberOutstanding() {
    var pending = new ConcurrentLinkedQueue<ClosedLoop.Caller>();
    ClosedLoop loop = ClosedLoop.start(caller -> () -> pending.add(caller), 5, PAYLOADS);
    Wait.until("all have started", () -> pending.size() == 5);
    for (int i = 0; i < 20; i++) {
      pending.remove().accept(null, null);
      assertThat(pending).hasSize(5);
    }
    assertThat(loop.interval().completed()).isEqualTo(20);

    loop.close();
    while (!pending.isEmpty()) {
      pending.remove().accept(null, null);
    }
    assertThat(loop.finish()).isEqualTo(new Outcomes(25, 0));
  }

  @Test
  void answersOnTheAskingThreadNeitherOverflowTheStackNorStarveACaller() {
    List<AtomicLong> counts = Stream.generate(AtomicLong::new).limit(64).toList();
    Operation immediate =
        caller ->
            () -> {
              counts.get(caller.number()).incrementAndGet();
              caller.accept(null, null);
            };
    ClosedLoop loop = ClosedLoop.start(immediate, counts.size(), PAYLOADS);
    Wait.until("each ran often", () -> counts.stream().allMatch(count -> count.get() > 10_000));

    Outcomes outcomes = loop.finish();
    assertThat(outcomes)
        .isEqualTo(new Outcomes(counts.stream().mapToLong(AtomicLong::get).sum(), 0));
  }

  @Test
  void failuresAreCountedApartAndTheCallerGoesOn() {
    AtomicLong started = new AtomicLong();
    Operation failsTwice =
        caller ->
            () -> {
              long attempt = started.incrementAndGet();
              if (attempt == 1) {
                throw new IllegalStateException("thrown on purpose");
              }
              caller.accept(null, attempt == 2 ? new IOException("failed on purpose") : null);
            };
    ClosedLoop loop = ClosedLoop.start(failsTwice, 1, PAYLOADS);
    Wait.until("it went on", () -> started.get() > 2);

    Outcomes outcomes = loop.finish();
    assertThat(outcomes).isEqualTo(new Outcomes(started.get() - 2, 2));
  }
}
