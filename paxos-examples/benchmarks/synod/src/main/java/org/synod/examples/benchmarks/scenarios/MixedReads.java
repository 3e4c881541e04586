package org.synod.examples.benchmarks.scenarios;

import java.util.List;
import java.util.Locale;
import org.synod.ReadMode;
import org.synod.examples.benchmarks.cluster.Cluster;
import org.synod.examples.benchmarks.cluster.Group;
import org.synod.examples.benchmarks.cluster.Replica;
import org.synod.examples.benchmarks.cluster.Scratch;
import org.synod.examples.benchmarks.driver.ClosedLoop;
import org.synod.examples.benchmarks.driver.Measurement;
import org.synod.examples.benchmarks.driver.Wait;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** Reads and writes at the leader at the same time, each in a closed loop of its own. */
@Command(name = "mixed", description = "Reads mixed with writes, in both strong read modes.")
public final class MixedReads extends Scenario {
  @Mixin private final Load load = new Load(256, 128);

  @Option(names = "--readers", description = "Reads in flight, beside the outstanding writes.")
  private int readers = 256;

  @Override
  void run(Scratch scratch) {
    try (Cluster cluster = new Cluster(scratch.path(), 3)) {
      Group group = cluster.open("bench");
      Replica leader = group.leader();
      try (ClosedLoop writes = load.start(leader.proposals())) {
        Wait.sleep(load.warmUp);
        report("writes alone", "%s", writes.measure(load.measure).speed());
        for (ReadMode mode : List.of(ReadMode.LINEARIZABLE, ReadMode.LEASE)) {
          String name = mode.name().toLowerCase(Locale.ROOT) + " reads";
          try (ClosedLoop reads = ClosedLoop.start(leader.reads(mode), readers, load.payloads())) {
            Wait.sleep(load.warmUp.dividedBy(2));
            writes.interval();
            Measurement read = reads.measure(load.measure);
            report("writes beside " + name, "%s", writes.interval().speed());
            report(name + " beside writes", "%s", read.speed());
            reads.finish();
          }
        }
        group.verify(writes.finish());
      }
    }
  }
}
