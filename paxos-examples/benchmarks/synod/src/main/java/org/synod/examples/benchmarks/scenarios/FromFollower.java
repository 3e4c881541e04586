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
      for (int callers : List.of(load.outstanding, 1)) {
        contrast(
            atLeader("leader, " + callers + " outstanding", group, callers),
            new Case(
                "follower, " + callers + " outstanding",
                time -> load.write(group, group.followers().get(0).proposals(), callers, time)));
      }
    }
  }
}
