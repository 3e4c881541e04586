package org.synod;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import java.time.Duration;
import org.junit.jupiter.api.Test;

class LogOptionsTest {
  @Test
  void eachChangeKeepsAllOthersAndLeavesTheOriginal() {
    LogOptions defaults = LogOptions.defaults();

    LogOptions changed =
        defaults
            .withLease(Duration.ofSeconds(2))
            .withTimeout(Duration.ofSeconds(3))
            .withMembershipTimeout(Duration.ofSeconds(4))
            .withMaxCommandBytes(5)
            .withMaxPendingBytes(66)
            .withSnapshotLogBytes(7)
            .withSnapshotCommands(8)
            .withRetainedLogBytes(9)
            .withTransferBytesPerSecond(1025)
            .withPriority(11)
            .withJoinOnly(true)
            .withLeaderless(true);

    assertThat(changed.withPriority(11)).usingRecursiveComparison().isEqualTo(changed);
    assertThat(changed.lease()).hasSeconds(2);
    assertThat(defaults.lease()).hasSeconds(1);
    assertThat(defaults.timeout()).hasSeconds(10);
    assertThat(defaults.maxCommandBytes()).isEqualTo(8 << 20);
    assertThat(defaults.maxPendingBytes()).isEqualTo(64 << 20);
    assertThat(defaults.snapshotLogBytes()).isEqualTo(128 << 20);
  }

  @Test
  void refusesValuesOutOfRangeByName() {
    LogOptions options = LogOptions.defaults();

    assertThatIllegalArgumentException()
        .isThrownBy(() -> options.withLease(Duration.ZERO))
        .withMessageContaining("lease must be at least");
    assertThatIllegalArgumentException()
        .isThrownBy(() -> options.withTimeout(Duration.ofDays(2)))
        .withMessageContaining("timeout must be at most");
    assertThatIllegalArgumentException()
        .isThrownBy(() -> options.withMaxCommandBytes(61 << 20))
        .withMessageContaining("maxCommandBytes");
    assertThatIllegalArgumentException()
        .isThrownBy(() -> options.withSnapshotCommands(0))
        .withMessageContaining("snapshotCommands");
  }
}
