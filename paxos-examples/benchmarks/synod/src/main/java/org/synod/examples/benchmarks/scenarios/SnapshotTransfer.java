package org.synod.examples.benchmarks.scenarios;

import org.synod.LogOptions;
import org.synod.examples.benchmarks.cluster.NodeProcess;
import org.synod.examples.benchmarks.cluster.ProcessCluster;
import org.synod.examples.benchmarks.cluster.Scratch;
import org.synod.examples.benchmarks.driver.Measurement;
import org.synod.examples.benchmarks.driver.Wait;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** A node returns after the log that it needs was trimmed, and fetches a large snapshot. */
@Command(name = "transfer", description = "Writes while a large snapshot moves between processes.")
public final class SnapshotTransfer extends AcrossProcesses {
  @Mixin private final Load load = new Load(256, 128);

  @Option(names = "--mib", description = "The size of the snapshot.")
  private int mib = 1024;

  @Override
  void run(Scratch scratch) {
    if (mib < 1) {
      throw new IllegalArgumentException("--mib must be at least 1");
    }
    ProcessCluster cluster = start(scratch);
    NodeProcess leader = cluster.leader();
    leader.startLoad(load.outstanding, load.payloadBytes);
    Wait.sleep(load.warmUp);
    Measurement healthy = leader.measure(load.measure);
    cluster.finishLoad(leader);
    report("before, three nodes up", "%s", healthy.speed());

    NodeProcess receiver = cluster.follower();
    cluster.kill(receiver);
    cluster.fill(2 * (LogOptions.defaults().retainedLogBytes() >> 20));
    cluster.alive().forEach(node -> node.snapshot(mib));
    long token = leader.status().fencingToken();
    leader.startLoad(load.outstanding, load.payloadBytes);
    Wait.sleep(load.measure.dividedBy(5));
    Measurement twoNodes = leader.measure(load.measure);
    report("before, one node down", "%s", twoNodes.speed());

    cluster.restart(receiver);
    leader.interval();
    Wait.until(
        "the snapshot is installed",
        ProcessCluster.PATIENCE,
        () -> receiver.status().ballastMib() == mib);
    Measurement during = leader.interval();
    report("during the transfer", "%s", during.speed());
    report(
        "rate during the transfer",
        "%.2fx that of three nodes, %.2fx that of two",
        during.perSecond() / healthy.perSecond(),
        during.perSecond() / twoNodes.perSecond());
    report(mib + " MiB fetched and restored", "%,.1f s", during.nanos() / 1e9);
    NodeProcess.Status after = leader.status();
    report("the leader stayed", "%b", after.leads() && after.fencingToken() == token);
    cluster.finishLoad(leader);
  }
}
