package org.synod.examples.benchmarks.scenarios;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import org.HdrHistogram.Histogram;
import org.HdrHistogram.Recorder;
import org.synod.LogOptions;
import org.synod.ReplicatedLog;
import org.synod.examples.benchmarks.cluster.Cluster;
import org.synod.examples.benchmarks.cluster.Group;
import org.synod.examples.benchmarks.cluster.LedgerMachine;
import org.synod.examples.benchmarks.cluster.Scratch;
import org.synod.examples.benchmarks.driver.Outcomes;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/**
 * What {@code append} gains by not waiting for a slow state machine. The load comes in bursts, each
 * after the last is applied everywhere: over a long time, neither call can outrun {@code apply}.
 */
@Command(name = "append", description = "append against propose, with a slow state machine.")
public final class SlowApply extends Scenario {
  @Mixin private final Load load = new Load(16, 128);

  @Option(names = "--apply", description = "How long the state machine takes for a command.")
  private Duration applyTime = Duration.ofMillis(1);

  @Override
  void run(Scratch scratch) {
    try (Cluster cluster = new Cluster(scratch.path(), 3)) {
      Group fast = cluster.open("warm-up");
      load.write(fast, fast.leader().proposals(), load.warmUp.dividedBy(2));
      load.write(fast, fast.leader().appends(), load.warmUp.dividedBy(2));
      Group slow = cluster.open("slow", LogOptions.defaults(), () -> new LedgerMachine(applyTime));
      ReplicatedLog<?> log = slow.leader().log();
      bursts("propose", slow, log::propose);
      bursts("append", slow, log::append);
    }
  }

  private void bursts(String label, Group group, Function<byte[], CompletableFuture<?>> write) {
    Recorder latencies = new Recorder(3);
    long end = System.nanoTime() + load.measure.toNanos();
    int position = 0;
    do {
      List<CompletableFuture<?>> burst = new ArrayList<>();
      for (int i = 0; i < load.outstanding; i++) {
        long start = System.nanoTime();
        burst.add(
            write
                .apply(load.payloads().get(position++))
                .thenRun(() -> latencies.recordValue(System.nanoTime() - start)));
      }
      burst.forEach(CompletableFuture::join);
      group.verify(new Outcomes(burst.size(), 0));
    } while (System.nanoTime() - end < 0);
    Histogram all = latencies.getIntervalHistogram();
    report(
        label + ", in bursts of " + load.outstanding,
        "p50 %,7.0f us  p99 %,7.0f us  (%,d commands)",
        all.getValueAtPercentile(50) / 1e3,
        all.getValueAtPercentile(99) / 1e3,
        all.getTotalCount());
  }
}
