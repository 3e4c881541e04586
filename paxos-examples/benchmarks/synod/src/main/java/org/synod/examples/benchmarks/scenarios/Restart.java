package org.synod.examples.benchmarks.scenarios;

import java.util.List;
import org.synod.examples.benchmarks.cluster.NodeProcess;
import org.synod.examples.benchmarks.cluster.ProcessCluster;
import org.synod.examples.benchmarks.cluster.Scratch;
import org.synod.examples.benchmarks.driver.Wait;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** Restart time after a short and a long history, with the same snapshot and log after it. */
@Command(name = "restart", description = "A killed node's restart at 1x and at 10x history.")
public final class Restart extends AcrossProcesses {
  @Option(names = "--mib", description = "The shorter history.")
  private int mib = 256;

  @Option(names = "--tail-mib", description = "The log after the last snapshot.")
  private int tailMib = 32;

  @Option(names = "--rounds", description = "Restarts at each length.")
  private int rounds = 3;

  @Override
  void run(Scratch scratch) {
    ProcessCluster cluster = start(scratch);
    long history = 0;
    for (long wanted : List.of((long) mib, 10L * mib)) {
      history += cluster.fill(Math.max(0, wanted - history));
      cluster.alive().forEach(node -> node.snapshot(0));
      long tail = cluster.fill(tailMib);
      String label = history + " MiB of history, " + tail + " after";
      history += tail;
      NodeProcess node = cluster.follower();
      long applied = node.applied();
      for (int round = 0; round < rounds; round++) {
        cluster.kill(node);
        long start = System.nanoTime();
        cluster.restart(node);
        double open = millisSince(start);
        Wait.until("the node has applied all it had", () -> node.applied() >= applied);
        report(
            label,
            "%,.0f ms until all is applied, %,.0f ms of it to start the JVM and the node",
            millisSince(start),
            open);
        cluster.verify();
      }
    }
  }
}
