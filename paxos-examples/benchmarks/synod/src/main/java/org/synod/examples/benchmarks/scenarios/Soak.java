package org.synod.examples.benchmarks.scenarios;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import org.synod.examples.benchmarks.cluster.Cluster;
import org.synod.examples.benchmarks.cluster.Group;
import org.synod.examples.benchmarks.cluster.Replica;
import org.synod.examples.benchmarks.cluster.Scratch;
import org.synod.examples.benchmarks.driver.ClosedLoop;
import org.synod.examples.benchmarks.driver.Measurement;
import org.synod.examples.benchmarks.driver.Outcomes;
import org.synod.examples.benchmarks.driver.Wait;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** A long run with snapshots and trimming, to show whether anything drifts or grows. */
@Command(name = "soak", description = "Throughput, memory and disk over a long run.")
public final class Soak extends Scenario {
  @Mixin private final Load load = new Load(4096, 128);

  @Option(names = "--duration", description = "The whole run, reported at every --measure.")
  private Duration duration = Duration.ofMinutes(10);

  Soak() {
    load.measure = Duration.ofSeconds(30);
  }

  @Override
  void run(Scratch scratch) throws IOException {
    try (Cluster cluster = new Cluster(scratch.path(), 3)) {
      Group group = cluster.open("bench");
      Replica leader = group.leader();
      long token = leader.log().status().fencingToken();
      try (ClosedLoop loop = load.start(leader.proposals())) {
        Wait.sleep(load.warmUp);
        System.out.println(
            "Memory and disk are the three nodes' together. The heap is measured by a");
        System.out.println("full collection between intervals, and disk is the most seen in each.");
        long start = System.nanoTime();
        while (System.nanoTime() - start < duration.toNanos()) {
          loop.interval();
          long diskBytes = 0;
          for (int sample = 0; sample < 10; sample++) {
            Wait.sleep(load.measure.dividedBy(10));
            diskBytes = Math.max(diskBytes, scratch.bytes());
          }
          Measurement interval = loop.interval();
          String resident = residentMemory();
          System.out.printf(
              Locale.ROOT,
              "%4.0f s %s  heap %,.0f MiB  RSS %s  disk %,d MiB%n",
              millisSince(start) / 1e3,
              interval.speed(),
              liveHeapMib(),
              resident,
              diskBytes >> 20);
        }
        Outcomes writes = loop.finish();
        group.verify(writes);
        report("in all", "%,d writes, %,d failed", writes.completed(), writes.failed());
        report("the leader stayed", "%b", leader.log().status().fencingToken() == token);
      }
    }
  }

  /** Only Linux tells, and only this way. */
  private static String residentMemory() throws IOException {
    Path status = Path.of("/proc/self/status");
    List<String> lines = Files.exists(status) ? Files.readAllLines(status) : List.of();
    return lines.stream()
        .filter(line -> line.startsWith("VmRSS:"))
        .map(line -> Long.parseLong(line.replaceAll("[^0-9]", "")) >> 10)
        .map(mib -> String.format(Locale.ROOT, "%,d MiB", mib))
        .findAny()
        .orElse("unknown");
  }
}
