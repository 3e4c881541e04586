package org.synod.examples.kv.faults;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.Collection;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;

@DisabledOnOs(value = OS.WINDOWS, disabledReason = "needs signals")
class FaultsIT {
  @Test
  void everyFaultLeavesALinearizableHistoryInWhichPlantedErrorsAreCaught() throws IOException {
    Collection<List<Op>> keys =
        Linearizability.byKey(Harness.fromSystemProperties().run()).values();

    assertCaught("lost writes", keys, Plants::lostWrite);
    assertCaught("stale reads", keys, Plants::staleRead);
  }

  private static void assertCaught(
      String what, Collection<List<Op>> keys, Function<List<Op>, Optional<List<Op>>> plant) {
    List<List<Op>> planted = keys.stream().flatMap(ops -> plant.apply(ops).stream()).toList();
    assertThat(planted)
        .as(what)
        .isNotEmpty()
        .allSatisfy(
            ops ->
                assertThat(Linearizability.check(ops))
                    .extracting(Linearizability.Finding::gaveUp)
                    .containsExactly(false));
    System.out.println("caught all " + planted.size() + " planted " + what);
  }
}
