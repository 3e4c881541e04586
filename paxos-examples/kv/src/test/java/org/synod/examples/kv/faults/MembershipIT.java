package org.synod.examples.kv.faults;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.synod.examples.kv.demo.LocalNode;

@Tag("long")
class MembershipIT {
  /** A stretch of the run, and the nodes that were killed in it. */
  private record Step(String name, long start, long end, List<LocalNode> killed) {
    /** A write can begin in one step and be cut off by the next. */
    boolean struck(Op op) {
      return op.start() < end
          && op.end() >= start
          && killed.stream().anyMatch(node -> node.id().equals(op.node()));
    }
  }

  @Test
  void growingShrinkingReplacingAndWipingUnderLoadLoseNothing() throws IOException {
    try (Rig rig = new Rig(6, "--snapshot-bytes=256k");
        Workload workload = new Workload(rig, 1, 1000)) {
      rig.found();
      List<LocalNode> nodes = rig.nodes();
      Ballast.write(rig, nodes.get(0), Ballast.MIB_TO_OUTRUN_THE_LOG);
      List<Step> steps =
          List.of(
              change("3 to 5", rig, workload, nodes.subList(0, 5)),
              change("5 to 3", rig, workload, nodes.subList(0, 3)),
              change("all 3 replaced", rig, workload, nodes.subList(3, 6)),
              wipe(rig, workload, nodes.get(3)),
              wipe(rig, workload, nodes.get(4)),
              wipe(rig, workload, nodes.get(5)));

      List<Op> history = Harness.judge(rig, workload);

      long failedOnSurvivors = steps.stream().mapToLong(step -> report(step, steps, history)).sum();
      assertThat(failedOnSurvivors).as("failed writes on nodes that stayed").isZero();
    }
  }

  private static Step change(String name, Rig rig, Workload workload, List<LocalNode> wanted) {
    long start = rig.clock();
    List<LocalNode> removed = rig.votersExcept(wanted);
    rig.startSpares(wanted);
    workload.awaitWrites(rig.voters());
    rig.changeVoters(rig.voters().get(0), wanted);
    workload.awaitWrites(wanted);
    return new Step(name, start, rig.clock(), removed);
  }

  private static Step wipe(Rig rig, Workload workload, LocalNode node) {
    long start = rig.clock();
    rig.kill(List.of(node));
    rig.wipe(node);
    rig.start(node);
    rig.awaitReadmission(node);
    workload.awaitWrites(rig.voters());
    return new Step(node.id() + " wiped", start, rig.clock(), List.of(node));
  }

  /** Returns the failed writes of the nodes that were not killed. */
  private static long report(Step step, List<Step> steps, List<Op> history) {
    List<Op> writes =
        history.stream()
            .filter(op -> op.kind() != Op.Kind.GET)
            .filter(op -> op.start() >= step.start() && op.start() < step.end())
            .toList();
    Map<Boolean, List<Op>> failed =
        writes.stream()
            .filter(op -> op.outcome() != Op.Outcome.OK)
            .collect(
                Collectors.partitioningBy(op -> steps.stream().anyMatch(any -> any.struck(op))));
    System.out.printf(
        "%s: %d writes; %d failed on nodes that stayed, %d on nodes that were killed%n",
        step.name(), writes.size(), failed.get(false).size(), failed.get(true).size());
    failed.get(false).stream().limit(5).forEach(op -> System.out.println("  " + op));
    return failed.get(false).size();
  }
}
