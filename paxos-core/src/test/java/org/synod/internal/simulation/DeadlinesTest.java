package org.synod.internal.simulation;

import static org.assertj.core.api.Assertions.assertThat;
import static org.synod.internal.simulation.Messages.messages;
import static org.synod.internal.wire.Wire.Envelope.BodyCase.PROBE;

import java.time.Duration;
import org.junit.jupiter.api.Test;

/** Operators' requests end in time too, on a replica that has to wait for its log. */
class DeadlinesTest {
  private static final Duration TIMEOUT = Duration.ofSeconds(2);

  private final Scenario story =
      Scenario.of("a", "b")
          .snapshotting()
          .options(options -> options.withTimeout(TIMEOUT).withMembershipTimeout(TIMEOUT))
          .unstarted();

  @Test
  void aSnapshotFailsOnAReplicaThatNeverGetsALog() {
    Pending<Long> snapshot = story.node("a").start().snapshot();
    assertThat(snapshot.awaitFailure()).hasMessageContaining("not founded");
  }

  @Test
  void aSnapshotMayOutlastTheTimeoutOnceItHasBegun() {
    story.node("a").start();
    story.node("b").start().propose().await();
    story.node("b").holdDisk();
    Pending<Long> snapshot = story.node("b").snapshot();
    story.runFor(TIMEOUT.dividedBy(2));
    Pending<Long> behindIt = story.node("b").snapshot();
    story.runFor(TIMEOUT.multipliedBy(2));
    story.node("b").releaseDisk();
    assertThat(snapshot.await()).isPositive();
    assertThat(behindIt.await()).isPositive();
  }

  @Test
  void theWaitForTheFoundingCountsTowardTheDeadline() {
    story.drop(messages(PROBE));
    Actor a = story.node("a").start();
    Pending<Void> transfer = a.transferLeadership(a);
    Pending<Void> change = a.changeMembers(Scenario.voters("a"));
    story.runFor(TIMEOUT.dividedBy(2));
    story.node("b").start();

    transfer.awaitFailure();
    change.awaitFailure();
    assertThat(story.now()).isLessThan(TIMEOUT.plusMillis(50));
  }
}
