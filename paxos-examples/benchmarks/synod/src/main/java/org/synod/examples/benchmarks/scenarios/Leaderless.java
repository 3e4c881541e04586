package org.synod.examples.benchmarks.scenarios;

import java.util.List;
import org.synod.LogOptions;
import org.synod.examples.benchmarks.cluster.Cluster;
import org.synod.examples.benchmarks.cluster.Group;
import org.synod.examples.benchmarks.cluster.LedgerMachine;
import org.synod.examples.benchmarks.cluster.Replica;
import org.synod.examples.benchmarks.cluster.Scratch;
import org.synod.examples.benchmarks.driver.Operation;
import picocli.CommandLine.Command;

/** The latency of a log without a leader, where rival writers cost each other Paxos rounds. */
@Command(name = "leaderless", description = "A leaderless log with one writer and with three.")
public final class Leaderless extends Contrast {
  Leaderless() {
    super(1);
  }

  @Override
  void run(Scratch scratch) {
    try (Cluster cluster = new Cluster(scratch.path(), 3)) {
      Group led = cluster.open("led");
      Group leaderless =
          cluster.open(
              "leaderless", LogOptions.defaults().withLeaderless(true), LedgerMachine::new);
      contrast(
          atLeader("with a leader, one writer", led, load),
          writers("leaderless, one writer", leaderless, 1),
          writers("leaderless, three writers", leaderless, 3));
    }
  }

  private Case writers(String label, Group group, int writers) {
    List<Replica> replicas = group.replicas();
    Operation spread = caller -> replicas.get(caller.number() % writers).proposals().bind(caller);
    Load all = new Load(writers * load.outstanding, load.payloadBytes);
    return new Case(label, time -> all.write(group, spread, time));
  }
}
