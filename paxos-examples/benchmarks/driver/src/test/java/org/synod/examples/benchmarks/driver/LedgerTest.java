package org.synod.examples.benchmarks.driver;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;

class LedgerTest {
  @Test
  void equalReplicasPassWithOrWithoutTheFailedWrites() {
    assertThat(verify(new Outcomes(2, 0), after(1, 2), after(1, 2)).count()).isEqualTo(2);
    assertThat(verify(new Outcomes(1, 3), after(1, 2), after(1, 2)).count()).isEqualTo(2);
  }

  @Test
  void aLaggingReorderedOrChangedReplicaIsCaught() {
    for (Ledger.State other : List.of(after(1), after(2, 1), after(1, 3))) {
      assertThatThrownBy(() -> verify(new Outcomes(2, 0), after(1, 2), other))
          .hasMessageContaining("the replicas hold");
    }
  }

  @Test
  void aWriteThatAllReplicasLostOrRepeatedIsCaught() {
    for (Outcomes writes : List.of(new Outcomes(3, 0), new Outcomes(1, 0))) {
      assertThatThrownBy(() -> verify(writes, after(1, 2), after(1, 2)))
          .hasMessageContaining("the replicas hold");
    }
  }

  private static Ledger.State verify(Outcomes writes, Ledger.State... replicas) {
    return Ledger.verify(() -> List.of(replicas), writes, Duration.ZERO);
  }

  private static Ledger.State after(long... commands) {
    Ledger ledger = new Ledger();
    for (long command : commands) {
      ledger.apply(ByteBuffer.allocate(128).putLong(0, command));
    }
    return ledger.state();
  }
}
