package org.synod.examples.benchmarks.scenarios;

import org.synod.examples.benchmarks.cluster.NodeProcess;
import org.synod.examples.benchmarks.cluster.ProcessCluster;
import org.synod.examples.benchmarks.cluster.Scratch;
import org.synod.examples.benchmarks.driver.Measurement;
import org.synod.examples.benchmarks.driver.Wait;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/**
 * One node is dead, and the only other that can make a quorum is far behind. Snapshots are off, as
 * the ledger's tiny one would close the gap at once.
 */
@Command(name = "behind", description = "Time to commit with one node dead and one far behind.")
public final class FarBehind extends AcrossProcesses {
  enum Victim {
    FOLLOWER,
    LEADER
  }

  @Option(names = "--mib", description = "How far behind the node is.")
  private int mib = 1024;

  @Option(names = "--dead", description = "Who dies: ${COMPLETION-CANDIDATES}.")
  private Victim dead = Victim.FOLLOWER;

  @Override
  void run(Scratch scratch) {
    ProcessCluster cluster = new ProcessCluster(scratch, heap, Long.MAX_VALUE);
    cluster.fill(1);
    NodeProcess laggard = cluster.follower();
    cluster.kill(laggard);
    long gapMib = cluster.fill(mib);
    cluster.kill(dead == Victim.LEADER ? cluster.leader() : cluster.follower());
    NodeProcess survivor = cluster.alive().get(0);
    long known = survivor.applied();

    survivor.startLoad(1, 128);
    cluster.restart(laggard);
    long start = System.nanoTime();
    Wait.until(
        "a write commits", ProcessCluster.PATIENCE, () -> survivor.interval().completed() > 0);
    double firstCommit = millisSince(start);
    long missing = Math.max(0, known - laggard.applied());
    Wait.until("the node has caught up", ProcessCluster.PATIENCE, () -> laggard.applied() >= known);
    double caughtUp = millisSince(start);
    Measurement meanwhile = survivor.interval();

    report("the node opens, behind by", "%,d MiB", gapMib);
    report("first commit after", "%,.0f ms, with %,d commands still missing", firstCommit, missing);
    report("caught up after", "%,.0f ms", caughtUp);
    report("one writer, in between", "%s", meanwhile.speed());
    cluster.finishLoad(survivor);
  }
}
