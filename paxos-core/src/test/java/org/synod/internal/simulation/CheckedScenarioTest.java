package org.synod.internal.simulation;

import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.synod.internal.simulation.Messages.messages;
import static org.synod.internal.wire.Wire.Envelope.BodyCase.ACCEPT;

import org.junit.jupiter.api.Test;
import org.synod.internal.simulation.check.Violation;

/** The checks that look at disks and at progress can fail too. */
class CheckedScenarioTest {
  @Test
  void progressFailsWhenAQuorumIsLostForGood() {
    Scenario story = Scenario.of("a", "b", "c").ledBy("a");
    story.node("b").wipe();
    story.node("c").wipe();
    assertThatThrownBy(story::settle)
        .isInstanceOf(Violation.class)
        .hasMessageContaining("progress");
  }

  @Test
  void votesFailWhenADiskAcknowledgesWhatItDidNotSync() {
    Scenario story = Scenario.of("a", "b", "c").ledBy("a");
    story.node("b").disk().dropWrites();
    assertThatThrownBy(story.node("a").propose()::await)
        .isInstanceOf(Violation.class)
        .hasMessageContaining("before the vote was synced");
  }

  @Test
  void votesFailWhenTheLeaderCountsItsOwnUnsyncedVote() {
    Scenario story = Scenario.of("a", "b", "c").ledBy("a");
    story.drop(messages(ACCEPT).to("c"));
    story.node("a").disk().dropWrites();
    assertThatThrownBy(story.node("a").propose()::await)
        .isInstanceOf(Violation.class)
        .hasMessageContaining("no quorum has synced");
  }
}
