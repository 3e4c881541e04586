package org.synod.scenario;

import static org.assertj.core.api.Assertions.assertThat;
import static org.synod.internal.simulation.Messages.messages;
import static org.synod.internal.simulation.Scenario.LEASE;
import static org.synod.internal.simulation.Scenario.voters;
import static org.synod.internal.wire.Wire.Envelope.BodyCase.ACCEPTED;
import static org.synod.internal.wire.Wire.Envelope.BodyCase.CHANGE_REQUEST;
import static org.synod.internal.wire.Wire.Envelope.BodyCase.LEARN;
import static org.synod.internal.wire.Wire.Envelope.BodyCase.PROBE;
import static org.synod.scenario.Chores.awaitRole;
import static org.synod.scenario.Chores.forEachStep;
import static org.synod.scenario.Chores.memberships;
import static org.synod.scenario.Chores.write;

import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import org.synod.LogStatus.Role;
import org.synod.Members;
import org.synod.NotAppliedException;
import org.synod.internal.simulation.Actor;
import org.synod.internal.simulation.Pending;
import org.synod.internal.simulation.Rule;
import org.synod.internal.simulation.Scenario;
import org.synod.internal.simulation.world.Moment;

/** Changes of members that meet with a crash, a rival or a newcomer that is not fit. */
class InterruptedChangeTest {
  private static final Members OLD = voters("a", "b", "c");
  private static final Members WITH_D = voters("a", "b", "c", "d");

  private static Stream<Arguments> crashes() {
    // A leads, B follows and D is new. Only the leader's messages differ from step to step.
    return Stream.of(WITH_D, voters("c", "d", "e"))
        .flatMap(
            wanted ->
                Stream.of(
                    Arguments.of("a", Moment.SENT, wanted),
                    Arguments.of("a", Moment.WRITE_BEGUN, wanted),
                    Arguments.of("a", Moment.WRITE_SYNCED, wanted),
                    Arguments.of("a", Moment.MEMBERSHIP_CHOSEN, wanted),
                    Arguments.of("b", Moment.WRITE_BEGUN, wanted),
                    Arguments.of("b", Moment.WRITE_SYNCED, wanted),
                    Arguments.of("d", Moment.WRITE_BEGUN, wanted),
                    Arguments.of("d", Moment.WRITE_SYNCED, wanted)));
  }

  @ParameterizedTest
  @MethodSource("crashes")
  void aChangeSurvivesACrashAtEveryStep(String victimId, Moment moment, Members wanted) {
    int steps =
        forEachStep(
            moment,
            step -> {
              Scenario story = Scenario.of("a", "b", "c").ledBy("a");
              wanted.voters().keySet().forEach(id -> story.node(id).start());
              Actor victim = story.node(victimId).crashAt(moment, step);
              Actor c = story.node("c");

              Pending<Void> change = c.changeMembers(wanted);
              Pending<?> proposal = c.propose();
              story.runUntil("the crash or the end", () -> !victim.isUp() || change.isDone());
              if (victim.isUp()) {
                return false;
              }
              story.runFor(LEASE);
              victim.start();

              change.await();
              proposal.await();
              assertThat(c.status().members()).isEqualTo(wanted);
              story.settle();
              return true;
            });
    assertThat(steps).isPositive();
  }

  private static void expectRefusal(Scenario story, Pending<Void> change, String... reason) {
    assertThat(change.awaitFailure())
        .isInstanceOf(NotAppliedException.class)
        .hasMessageContainingAll(reason);
    write(story.node("b"), 1);
    assertThat(memberships(story)).isEmpty();
  }

  @Test
  void aChangeWhoseNewNodeIsSilentFailsAsNotApplied() {
    Scenario story = Scenario.of("a", "b", "c").ledBy("a");

    expectRefusal(story, story.node("b").changeMembers(WITH_D), "d:7001", "does not answer");
    story.settle();
  }

  @Test
  void aChangeWhoseNewNodeIsOfAnotherClusterFailsAsNotApplied() {
    Scenario story = Scenario.of("a", "b", "c").ledBy("a");
    story.drop(messages(PROBE).from("d", "e"));
    List<Actor> others = List.of(story.node("d"), story.node("e"));
    others.forEach(n -> n.openWith(voters("d", "e")).options(o -> o.withJoinOnly(false)).start());
    others.forEach(node -> awaitRole(story, node, Role.FOLLOWER));

    expectRefusal(
        story, story.node("b").changeMembers(WITH_D), "d:7001", "belongs to another cluster");
    others.forEach(Actor::crash);
    story.settle();
  }

  @Test
  void aChangeWhoseNewNodeDoesNotCatchUpFailsAsNotApplied() {
    Scenario story =
        Scenario.of("a", "b", "c")
            .options(o -> o.withMembershipTimeout(Duration.ofSeconds(1)))
            .ledBy("a");
    story.drop(messages(LEARN).to("d"));
    story.node("d").start();

    expectRefusal(story, story.node("b").changeMembers(WITH_D), "d:7001", "has not caught up");
    story.settle();
  }

  @Test
  void aChangeThatWouldLeaveNoQuorumFailsAsNotApplied() {
    Scenario story = Scenario.of("a", "b", "c").ledBy("a");
    story.node("c").crash();

    expectRefusal(
        story, story.node("b").changeMembers(voters("a", "c")), "c:7001", "does not answer");
    story.settle();
  }

  @Test
  void aSecondChangeIsRefusedWhileTheFirstIsCatchingUp() {
    Scenario story = Scenario.of("a", "b", "c").ledBy("a");
    Pending<Void> first = story.node("c").changeMembers(WITH_D);
    story.runFor(LEASE);

    expectRefusal(
        story,
        story.node("b").changeMembers(voters("a", "b")),
        "another membership change is running");

    story.node("d").start();
    first.await();
    story.settle();
  }

  @Test
  void aLateCopyOfARefusedRequestStartsNothing() {
    Scenario story = Scenario.of("a", "b", "c").ledBy("a");
    Rule copy = story.hold(messages(CHANGE_REQUEST));
    Pending<Void> change = story.node("b").changeMembers(WITH_D);
    story.runUntil("b has asked", () -> copy.count() == 1);
    copy.end();
    expectRefusal(story, change, "does not answer");

    story.node("d").start();
    copy.release();
    story.runFor(LEASE.multipliedBy(3));

    assertThat(story.node("a").status().members()).isEqualTo(OLD);
    story.settle();
  }

  @Test
  void aChangeWhoseEntryIsOutIsNeverReportedAsNotApplied() {
    Scenario story = Scenario.of("a", "b", "c").ledBy("a");
    story.node("d").start();
    Rule votes = story.hold(messages(ACCEPTED));
    Pending<Void> first = story.node("b").changeMembers(WITH_D);
    story.runUntil("the entry is out", () -> votes.count() > 0);

    // The leader stops hearing of the first change, and is asked for another.
    Rule requests = story.drop(messages(CHANGE_REQUEST).from("b"));
    story.runFor(LEASE.multipliedBy(4));
    story.node("c").changeMembers(WITH_D.without("a"));
    story.runFor(LEASE);
    requests.end();
    story.runFor(LEASE);
    assertThat(first.isDone()).isFalse();

    votes.release();
    first.await();
    assertThat(memberships(story).get(0).members()).isEqualTo(WITH_D);
    story.settle();
  }
}
