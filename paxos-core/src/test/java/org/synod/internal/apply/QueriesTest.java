package org.synod.internal.apply;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.synod.LogOptions;
import org.synod.Monitor;
import org.synod.internal.protocol.History;
import org.synod.internal.protocol.Limits;

/**
 * A lease read that finds the lease lapsed, and a renewal in the middle of the applier's turn. The
 * simulator never interrupts a turn, so the test plays both threads.
 */
class QueriesTest {
  private static final long NOW = 100;
  private static final long APPLIED = 1;

  private boolean signalled;
  private final Queries reads =
      new Queries(
          new Setting(
              "log",
              LogOptions.defaults(),
              Limits.DEFAULT,
              new BusyProtocol(),
              new Strand(Runnable::run),
              Runnable::run,
              new Monitor.Recorder() {}),
          () -> signalled = true);
  private CompletableFuture<String> read;

  @BeforeEach
  void readAfterTheLeaseHasLapsed() {
    reads.permit(NOW - 1, APPLIED);
    read = reads.submit(() -> "state");
    runIfSignalled();
    assertThat(read).isNotDone();
  }

  @Test
  void aReadThatFoundTheLeaseLapsedRunsOnceItIsRenewed() {
    reads.permit(NOW + 1, APPLIED);
    reads.isWaitingToRun(); // The applier ends its turn with this question.

    runIfSignalled();

    assertThat(read).isCompletedWithValue("state");
  }

  /** The protocol takes no further care of a cleared read, so only who runs it may clear it. */
  @Test
  void askingWhetherAReadWaitsToRunDoesNotClearIt() {
    long group = reads.close();
    reads.permit(NOW + 1, APPLIED);

    assertThat(reads.isWaitingToRun()).isFalse();
    assertThat(reads.close()).isPositive().isEqualTo(group);
  }

  private void runIfSignalled() {
    while (signalled) {
      signalled = false;
      reads.run(APPLIED);
    }
  }

  /** Never gets round to clearing a read itself. */
  private static final class BusyProtocol implements Link {
    @Override
    public long nanoTime() {
      return NOW;
    }

    @Override
    public void wake() {}

    @Override
    public void withHistory(Consumer<History> action) {}

    @Override
    public void fail(String what, Throwable cause) {
      throw new AssertionError(what, cause);
    }
  }
}
