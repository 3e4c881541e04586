package org.synod.examples.benchmarks.scenarios;

import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.function.Function;
import org.synod.examples.benchmarks.cluster.Group;
import org.synod.examples.benchmarks.driver.Measurement;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/**
 * A scenario that sets a few cases side by side. All are warmed up first, and then they take turns,
 * so that neither the compiler's progress nor the machine's drift favours one.
 */
abstract class Contrast extends Scenario {
  @Mixin final Load load;

  @Option(names = "--rounds", description = "Turns for each case; the median by rate is reported.")
  int rounds = 3;

  /** Something that can be measured for a given time. */
  record Case(String label, Function<Duration, Measurement> turn) {}

  Contrast(int outstanding) {
    load = new Load(outstanding, 128);
  }

  /** Writes at the leader, whichever it is at the time. */
  static Case atLeader(String label, Group group, Load load) {
    return new Case(label, time -> load.write(group, group.leader().proposals(), time));
  }

  /** Reports each case, with its rate as a multiple of the first's. */
  void contrast(Case... cases) {
    List<List<Measurement>> turns = new ArrayList<>();
    for (Case each : cases) {
      var unused = each.turn().apply(load.warmUp.dividedBy(cases.length));
      turns.add(new ArrayList<>());
    }
    for (int round = 0; round < Math.max(1, rounds); round++) {
      for (int i = 0; i < cases.length; i++) {
        turns.get(i).add(cases[i].turn().apply(load.measure));
      }
    }
    for (int i = 0; i < cases.length; i++) {
      Measurement median = median(turns.get(i));
      long failedElsewhere =
          turns.get(i).stream().mapToLong(Measurement::failed).sum() - median.failed();
      report(
          cases[i].label(),
          "%5.2fx %s%s",
          median.perSecond() / median(turns.get(0)).perSecond(),
          median,
          failedElsewhere == 0 ? "" : "  (" + failedElsewhere + " failed in other rounds)");
    }
  }

  private static Measurement median(List<Measurement> turns) {
    return turns.stream()
        .sorted(Comparator.comparingDouble(Measurement::perSecond))
        .toList()
        .get(turns.size() / 2);
  }
}
