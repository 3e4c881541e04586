package org.synod.examples.benchmarks.scenarios;

import java.util.List;
import org.synod.examples.benchmarks.cluster.Cluster;
import org.synod.examples.benchmarks.cluster.Group;
import org.synod.examples.benchmarks.cluster.Scratch;
import picocli.CommandLine.Command;

/** What two more voters cost. */
@Command(name = "five-nodes", description = "Five voters against three.")
public final class FiveNodes extends Contrast {
  FiveNodes() {
    super(4096);
  }

  @Override
  void run(Scratch scratch) {
    try (Cluster cluster = new Cluster(scratch.path(), 3)) {
      Group three = cluster.open("three");
      cluster.addNode();
      cluster.addNode();
      Group five = cluster.open("five");
      for (Load each : List.of(load, new Load(1, load.payloadBytes))) {
        contrast(
            atLeader("3 nodes, " + each.outstanding + " outstanding", three, each),
            atLeader("5 nodes, " + each.outstanding + " outstanding", five, each));
      }
    }
  }
}
