package org.synod.examples.benchmarks.scenarios;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.synod.Members;
import org.synod.PaxosNode;
import org.synod.examples.benchmarks.cluster.Cluster;
import org.synod.examples.benchmarks.cluster.Group;
import org.synod.examples.benchmarks.cluster.Replica;
import org.synod.examples.benchmarks.cluster.Scratch;
import org.synod.examples.benchmarks.driver.ClosedLoop;
import org.synod.examples.benchmarks.driver.Ledger;
import org.synod.examples.benchmarks.driver.Measurement;
import org.synod.examples.benchmarks.driver.Outcomes;
import org.synod.examples.benchmarks.driver.Wait;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

/**
 * How long writes wait while the cluster is rearranged under them. The longest pause is the latency
 * of the slowest write, so it includes the time that a write takes anyway.
 */
@Command(
    name = "pauses",
    description = "The longest write pause in membership changes, a transfer and a shutdown.")
public final class Pauses extends Scenario {
  @Mixin private final Load load = new Load(16, 128);

  Pauses() {
    load.measure = Duration.ofSeconds(1);
  }

  @Override
  void run(Scratch scratch) {
    try (Cluster cluster = new Cluster(scratch.path(), 3)) {
      Group group = cluster.open("bench");
      List<String> founders = group.replicas().stream().map(Replica::id).toList();
      Replica first = group.leader();
      load.write(group, first.proposals(), load.warmUp);
      during("nothing happens", group, first, () -> Wait.sleep(load.measure));

      List<String> added = join(2, cluster, group);
      List<String> five = Stream.concat(founders.stream(), added.stream()).toList();
      during("3 -> 5 members", group, first, () -> change(first, cluster.members(five)));
      during(
          "5 -> 3 members",
          group,
          first,
          () -> {
            change(first, cluster.members(founders));
            added.forEach(group::forget);
          });
      added.forEach(cluster::stop);

      Replica giver = group.leader();
      String taker = group.followers().get(0).id();
      during(
          "leadership transfer", group, giver, () -> giver.log().transferLeadership(taker).join());

      replaceAll(cluster, group, founders);

      String leaving = group.leader().id();
      Replica staying = group.followers().get(0);
      group.forget(leaving);
      during("graceful leader shutdown", group, staying, () -> cluster.stop(leaving));
    }
  }

  /** A removed node cannot write, so the writer is one of the new three, as a learner at first. */
  private void replaceAll(Cluster cluster, Group group, List<String> founders) {
    List<String> heirs = join(3, cluster, group);
    Members after = cluster.members(heirs);
    Replica writer = group.replica(heirs.get(0));
    String address = after.address(writer.id()).orElseThrow();
    change(group.leader(), cluster.members(founders).withLearner(writer.id(), address));
    Ledger.verify(List.of(writer.ledger(), group.leader().ledger()), group.writes());
    founders.forEach(group::forget);
    during("all 3 members replaced", group, writer, () -> change(writer, after));
    founders.forEach(cluster::stop);
  }

  private static List<String> join(int count, Cluster cluster, Group group) {
    List<String> ids = new ArrayList<>();
    for (int i = 0; i < count; i++) {
      PaxosNode node = cluster.addNode();
      group.openOn(node);
      ids.add(node.id());
    }
    return ids;
  }

  private static void change(Replica through, Members wanted) {
    through.log().changeMembers(wanted).join();
  }

  private void during(String label, Group group, Replica writer, Runnable action) {
    try (ClosedLoop loop = load.start(writer.proposals())) {
      Wait.sleep(load.measure);
      loop.interval();
      long start = System.nanoTime();
      action.run();
      double took = millisSince(start);
      Wait.sleep(load.measure);
      // Writes that are still waiting are the very ones that count.
      loop.drain();
      Measurement measurement = loop.interval();
      Outcomes writes = loop.finish();
      report(
          label,
          "longest pause %,6.1f ms  p50 %,5.1f ms  %d failed  (the call took %,.0f ms)",
          measurement.maxNanos() / 1e6,
          measurement.p50Nanos() / 1e6,
          writes.failed(),
          took);
      group.verify(writes);
    }
  }
}
