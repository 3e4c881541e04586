package org.synod.examples.kv.server;

import static org.assertj.core.api.Assertions.assertThat;
import static org.synod.examples.kv.server.Wire.bulk;

import io.netty.channel.socket.ChannelInputShutdownEvent;
import org.junit.jupiter.api.Test;
import org.synod.NotAppliedException;
import org.synod.OutcomeUnknownException;

class PipeliningTest {
  private final Wire wire = new Wire();

  @Test
  void aReadSeesEarlierWritesOfItsConnectionAndNoLaterOnes() {
    assertThat(wire.exchange("GET k\nINCR k\nPING\nGET k\nINCR k\nINCR k\nGET k\nDEL k\n"))
        .isEqualTo("$-1\r\n:1\r\n+PONG\r\n" + bulk("1") + ":2\r\n:3\r\n" + bulk("3") + ":1\r\n");
  }

  @Test
  void writesInARowShareAProposalAndReadsAQuery() {
    assertThat(wire.exchange("SET k v\n".repeat(200) + "EXISTS k\n".repeat(200)))
        .isEqualTo("+OK\r\n".repeat(200) + ":1\r\n".repeat(200));
    assertThat(wire.log.calls).containsExactly("propose", "read");
  }

  @Test
  void aBadCommandInARunLeavesItsNeighboursAlone() {
    assertThat(wire.exchange("INCR k\nINCR\nINCRBY k x\nINCR k\n").lines())
        .satisfiesExactly(
            line -> assertThat(line).isEqualTo(":1"),
            line -> assertThat(line).startsWith("-ERR wrong number"),
            line -> assertThat(line).startsWith("-ERR value is not"),
            line -> assertThat(line).isEqualTo(":2"));
  }

  @Test
  void eachCommandOfAFailedRunIsToldTheKindOfFailure() {
    wire.send("INCR k\nINCR k\nGET k\nINCR k\n");
    wire.log.failOne(new OutcomeUnknownException("timed out"));
    wire.channel.runPendingTasks();
    wire.log.failOne(new NotAppliedException("no\r\nleader"));
    assertThat(wire.receive().lines())
        .containsExactly(
            "-UNKNOWN timed out", "-UNKNOWN timed out", "-NOTAPPLIED no  leader", ":1");
  }

  @Test
  void aClientThatEndsItsInputStillGetsItsReplies() {
    wire.send("INCR k\nGET k\n*2\r\n$3\r\nDEL\r\n$1\r\n");
    wire.channel.pipeline().fireUserEventTriggered(ChannelInputShutdownEvent.INSTANCE);
    assertThat(wire.receive()).isEqualTo(":1\r\n" + bulk("1"));
    assertThat(wire.channel.isOpen()).isFalse();
  }

  @Test
  void shuttingDownAnswersTheRunInProgressAndStartsNoOther() {
    wire.send("INCR k\nGET k\nINCR k\n");
    wire.connection.finish();
    assertThat(wire.receive()).isEqualTo(":1\r\n");
    assertThat(wire.log.calls).containsExactly("propose");
    assertThat(wire.channel.isOpen()).isFalse();
  }
}
