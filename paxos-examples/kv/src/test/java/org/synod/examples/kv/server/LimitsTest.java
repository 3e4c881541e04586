package org.synod.examples.kv.server;

import static org.assertj.core.api.Assertions.assertThat;
import static org.synod.examples.kv.server.Wire.bulk;
import static org.synod.examples.kv.server.Wire.encode;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.synod.examples.kv.resp.Budget;

class LimitsTest {
  private static final int POOL = 1 << 20;

  private final ManualLog log = new ManualLog();
  private final Budget budget = new Budget(POOL);
  private final Wire wire = connect();

  private Wire connect() {
    return new Wire(log, budget, null, 64 << 20);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "*x\r\n",
        "*\r\n",
        "*99999999\r\n",
        "*1\r\n+PING\r\n",
        "*1\r\n\r\n",
        "*1\r\n$-1\r\n",
        "*1\r\n$99999999999\r\n",
        "*1\r\n$1\r\nPING\r\n",
        "GET \"k\r\n",
        "GET 'k'x\r\n"
      })
  void brokenFramingEndsTheConnectionAfterTheEarlierReplies(String garbage) {
    assertThat(wire.exchange("INCR k\r\n" + garbage + "INCR k\r\n"))
        .matches(":1\r\n-ERR Protocol error: [^\r]*\r\n");
    assertThat(wire.channel.isOpen()).isFalse();
  }

  @Test
  void anEndlessLineIsCutOff() {
    assertThat(wire.exchange("x".repeat(9000))).contains("too big inline request");
    assertThat(wire.channel.isOpen()).isFalse();
  }

  @Test
  void anOversizedRequestIsSkippedAndTheConnectionGoesOn() {
    assertThat(wire.exchange(encode("SET", "k", "v".repeat(9 << 20)) + "DBSIZE\n"))
        .isEqualTo("-NOTAPPLIED the request is over the limit of 8388608 bytes\r\n:0\r\n");
  }

  @Test
  void manyEmptyWordsAreNotFree() {
    assertThat(wire.exchange("*100000\r\n" + bulk("").repeat(100_000))).startsWith("-NOTAPPLIED");
    assertThat(budget.lent()).isZero();
  }

  @Test
  void whileAStalledClientHoldsThePoolSmallRequestsGoOnAndThenItIsDropped() {
    Wire hog = connect();
    hog.send("*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$" + POOL + "\r\n");
    assertThat(wire.call("SET", "k", "v".repeat(POOL / 2))).startsWith("-NOTAPPLIED overloaded");
    assertThat(wire.exchange("SET k v\nGET k\n".repeat(2000)))
        .isEqualTo(("+OK\r\n" + bulk("v")).repeat(2000));

    hog.connection.checkPace();
    hog.send("a trickle");
    hog.connection.checkPace();
    assertThat(hog.receive()).isEmpty();
    assertThat(hog.channel.isOpen()).isFalse();
    assertThat(wire.call("SET", "k", "v".repeat(POOL / 2))).isEqualTo("+OK\r\n");
  }

  @Test
  void idleClientsAndThoseThatWaitForTheLogAreKept() {
    Wire waiter = connect();
    waiter.send("INCR k\nGET");
    for (int i = 0; i < 3; i++) {
      wire.connection.checkPace();
      waiter.connection.checkPace();
    }
    assertThat(waiter.exchange(" k\n")).isEqualTo(":1\r\n" + bulk("1"));
    assertThat(wire.call("PING")).isEqualTo("+PONG\r\n");
  }

  @Test
  void aClientWithoutThePasswordIsDroppedHoweverMuchItSends() {
    Wire stranger = new Wire(log, budget, "secret", 0);
    stranger.connection.checkPace();
    stranger.exchange(encode("ECHO", "x".repeat(POOL)));
    stranger.connection.checkPace();
    assertThat(stranger.channel.isOpen()).isFalse();
  }

  @Test
  void repliesLargerThanThePoolInAllArriveWholeOnceTheClientReads() {
    String value = "v".repeat(100_000);
    wire.call("SET", "k", value);
    wire.setReading(false);
    assertThat(wire.exchange("GET k\n".repeat(50) + "SET k new\nGET k\n")).isEmpty();
    assertThat(budget.lent()).isBetween(1L, (long) POOL);

    wire.setReading(true);
    assertThat(wire.receive().equals(bulk(value).repeat(50) + "+OK\r\n" + bulk("new"))).isTrue();
    assertThat(budget.lent()).isZero();
  }

  @Test
  void oneReplyLargerThanThePoolIsRefused() {
    wire.call("SET", "k", "v".repeat(100_000));
    assertThat(wire.exchange("MGET" + " k".repeat(50) + "\nDBSIZE\n"))
        .matches("-NOTAPPLIED overloaded[^\r]*\r\n:1\r\n");
  }

  @Test
  void aClientThatNeverReadsIsNoLongerReadAndThenDropped() {
    wire.setReading(false);
    wire.exchange("INFO\nINCR k\nnonsense\n".repeat(20_000));
    assertThat(wire.channel.config().isAutoRead()).isFalse();
    assertThat(budget.lent()).isLessThan(POOL);

    wire.connection.checkPace();
    wire.connection.checkPace();
    wire.receive();
    assertThat(wire.channel.isOpen()).isFalse();
    assertThat(budget.lent()).isZero();
  }

  @Test
  void aWriteCountsUntilItEndsThoughItsClientHasGone() {
    wire.send(encode("SET", "k", "v".repeat(POOL / 2)));
    wire.connection.close();
    wire.channel.runPendingTasks();
    assertThat(budget.lent()).isPositive();
    wire.receive();
    assertThat(budget.lent()).isZero();
  }
}
