package org.synod.examples.benchmarks.scenarios;

import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BiConsumer;
import org.HdrHistogram.Histogram;
import org.jspecify.annotations.Nullable;
import org.synod.ReplicatedLog;
import org.synod.examples.benchmarks.cluster.Cluster;
import org.synod.examples.benchmarks.cluster.Group;
import org.synod.examples.benchmarks.cluster.Replica;
import org.synod.examples.benchmarks.cluster.Scratch;
import org.synod.examples.benchmarks.driver.Measurement;
import org.synod.examples.benchmarks.driver.Outcomes;
import org.synod.examples.benchmarks.driver.Payloads;
import org.synod.examples.benchmarks.driver.Wait;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/**
 * Offers a multiple of what the cluster can do, on a schedule that ignores the answers. Commands
 * are large by default, so that one thread can offer that much and leave the nodes their CPU time.
 */
@Command(name = "overload", description = "Open-loop load at ten times the capacity.")
public final class Overload extends Scenario {
  private static final long TICK_NANOS = 1_000_000;

  @Mixin private final Load load = new Load(256, 16 << 10);

  @Option(names = "--factor", description = "Offered load, as a multiple of the capacity.")
  private double factor = 10;

  private final Histogram refusalNanos = new Histogram(3);
  private final AtomicLong completed = new AtomicLong();
  private final AtomicLong failedLater = new AtomicLong();
  private long offered;

  Overload() {
    load.measure = Duration.ofSeconds(10);
  }

  @Override
  void run(Scratch scratch) {
    try (Cluster cluster = new Cluster(scratch.path(), 3)) {
      Group group = cluster.open("bench");
      Replica leader = group.leader();
      load.write(group, leader.proposals(), load.warmUp);
      Measurement capacity = load.write(group, leader.proposals(), load.measure);
      report("heap limit, for all three nodes", "%,d MiB", Runtime.getRuntime().maxMemory() >> 20);
      report("capacity, in a closed loop", "%s", capacity.speed());
      long token = leader.log().status().fencingToken();

      long start = System.nanoTime();
      offer(leader.log(), factor * capacity.perSecond());
      double seconds = millisSince(start) / 1e3;
      double offeredRate = offered / seconds;
      double rate = completed.get() / seconds;
      long taken = offered - refusalNanos.getTotalCount();
      Wait.until("every proposal has ended", () -> completed.get() + failedLater.get() == taken);

      report("offered", "%,10.0f/s  %.1fx", offeredRate, offeredRate / capacity.perSecond());
      report("completed", "%,10.0f/s  %.2fx", rate, rate / capacity.perSecond());
      report(
          "refused within the call",
          "%,10d    p50 %,.1f us  p99 %,.1f us",
          refusalNanos.getTotalCount(),
          refusalNanos.getValueAtPercentile(50) / 1e3,
          refusalNanos.getValueAtPercentile(99) / 1e3);
      report("taken, and failed later", "%,10d", failedLater.get());
      report(
          "the leader stayed",
          "%b",
          leader.leads() && leader.log().status().fencingToken() == token);
      group.verify(new Outcomes(completed.get(), failedLater.get()));
    }
  }

  private void offer(ReplicatedLog<?> log, double perSecond) {
    BiConsumer<@Nullable Object, @Nullable Throwable> count =
        (result, error) -> (error == null ? completed : failedLater).incrementAndGet();
    Payloads payloads = load.payloads();
    long start = System.nanoTime();
    for (long now = start; now - start < load.measure.toNanos(); now = System.nanoTime()) {
      if (offered > (now - start) / 1e9 * perSecond) {
        LockSupport.parkNanos(TICK_NANOS);
        continue;
      }
      CompletableFuture<?> proposal = log.propose(payloads.get((int) offered++));
      if (proposal.isCompletedExceptionally()) {
        refusalNanos.recordValue(System.nanoTime() - now);
      } else {
        var unused = proposal.whenComplete(count);
      }
    }
  }
}
