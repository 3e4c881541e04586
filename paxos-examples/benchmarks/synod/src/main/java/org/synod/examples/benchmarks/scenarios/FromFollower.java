package org.synod.examples.benchmarks.scenarios;

import java.util.List;
import org.synod.examples.benchmarks.cluster.Cluster;
import org.synod.examples.benchmarks.cluster.Group;
import org.synod.examples.benchmarks.cluster.Scratch;
import picocli.CommandLine.Command;

/** What it costs to propose at a follower, which forwards to the leader. */
@Command(name = "follower", description = "Proposals from a follower against the leader's.")
public final class FromFollower extends Contrast {
  FromFollower() {
    super(4096);
  }

  @Override
  void run(Scratch scratch) {
    try (Cluster cluster = new Cluster(scratch.path(), 3)) {
      Group group = cluster.open("bench");
      for (Load each : List.of(load, new Load(1, load.payloadBytes))) {
        contrast(
            atLeader("leader, " + each.outstanding + " outstanding", group, each),
            new Case(
                "follower, " + each.outstanding + " outstanding",
                time -> each.write(group, group.followers().get(0).proposals(), time)));
      }
    }
  }
}
