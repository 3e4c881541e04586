package org.synod.examples.kv.server;

import static org.assertj.core.api.Assertions.assertThat;
import static org.synod.examples.kv.server.Wire.encode;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.synod.Members;
import org.synod.OutcomeUnknownException;

class PaxosCommandTest {
  private final Wire wire = new Wire();

  @Test
  void settingVotersPromotesNamedLearnersAndKeepsTheOthers() {
    assertThat(wire.exchange("paxos learner add n4=d:1,n5=e:1\npaxos members n1=a:1, n4=d:2\n"))
        .isEqualTo("+OK\r\n+OK\r\n");
    assertThat(wire.call("PAXOS", "MEMBERS"))
        .isEqualTo(encode("n1=a:1 voter", "n4=d:2 voter", "n5=e:1 learner"));
    assertThat(wire.call("PAXOS", "LEARNER", "REMOVE", "n5")).isEqualTo("+OK\r\n");
    assertThat(wire.log.members).isEqualTo(Members.parse("n1=a:1,n4=d:2"));
  }

  @Test
  void aNodeThatIsBehindCatchesUpBeforeItEditsTheMembers() {
    wire.send("PAXOS LEARNER ADD n9=z:1\n");
    wire.log.members = Members.parse("n1=a:1,n7=g:1");
    assertThat(wire.receive()).isEqualTo("+OK\r\n");
    assertThat(wire.log.members).isEqualTo(Members.parse("n1=a:1,n7=g:1").withLearner("n9", "z:1"));
  }

  @Test
  void aChangeThatNeverBeganIsNotApplied() {
    wire.send("PAXOS MEMBERS n1=a:1\n");
    wire.log.failOne(new OutcomeUnknownException("no quorum"));
    assertThat(wire.receive()).startsWith("-NOTAPPLIED ").contains("no quorum");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "",
        "WHAT",
        "MEMBERS n1",
        "MEMBERS ''",
        "MEMBERS n1=a:1,n1=b:1",
        "TRANSFER",
        "SNAPSHOT x",
        "LEARNER ADD",
        "LEARNER ADD n1=a:1",
        "LEARNER ADD n4=a:1",
        "LEARNER REMOVE n1",
        "'LEARNER ADD'"
      })
  void aBadCommandChangesNothing(String rest) {
    assertThat(wire.exchange("PAXOS " + rest + "\n")).startsWith("-ERR ");
    assertThat(wire.log.calls).isSubsetOf("barrier");
  }
}
