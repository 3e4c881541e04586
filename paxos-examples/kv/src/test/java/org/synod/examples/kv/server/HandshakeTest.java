package org.synod.examples.kv.server;

import static org.assertj.core.api.Assertions.assertThat;
import static org.synod.examples.kv.server.Wire.bulk;
import static org.synod.examples.kv.server.Wire.encode;

import org.junit.jupiter.api.Test;
import org.synod.examples.kv.resp.Budget;

class HandshakeTest {
  private final Wire open = new Wire();
  private final Wire locked = new Wire(new ManualLog(), new Budget(32 << 20), "secret", 1 << 20);

  @Test
  void whatClientsSendOnConnectingIsAnswered() {
    assertThat(open.exchange("CLIENT SETINFO lib-name x\nCLIENT SETNAME me\nSELECT 0\n"))
        .isEqualTo("+OK\r\n".repeat(3));
    assertThat(open.exchange("CLIENT GETNAME\nCOMMAND\n")).isEqualTo(bulk("me") + "*0\r\n");
    assertThat(open.call("CONFIG", "GET", "save")).isEqualTo("*2\r\n" + bulk("save") + bulk(""));
    assertThat(open.call("SELECT", "1")).isEqualTo("-ERR DB index is out of range\r\n");
    assertThat(open.call("HELLO", "4")).startsWith("-NOPROTO");
  }

  @Test
  void helloChangesTheProtocolOfLaterRepliesOnly() {
    open.setReading(false);
    open.exchange("GET k\nHELLO 3\nGET k\n");
    open.setReading(true);
    assertThat(open.receive()).startsWith("$-1\r\n%7\r\n").endsWith("\r\n_\r\n");
  }

  @Test
  void nothingRunsBeforeThePassword() {
    assertThat(
            locked.exchange("SET k v\nGET k\nINFO\nPAXOS MEMBERS\nPING\nHELLO 3\nCONFIG GET x\n"))
        .isEqualTo("-NOAUTH Authentication required.\r\n".repeat(7));
    assertThat(locked.call("AUTH", "secre")).startsWith("-WRONGPASS");
    assertThat(locked.call("AUTH", "other", "secret")).startsWith("-WRONGPASS");
    assertThat(locked.call("HELLO", "3", "AUTH", "default", "")).startsWith("-WRONGPASS");
    assertThat(locked.call("GET", "k")).startsWith("-NOAUTH");
    assertThat(locked.log.calls).isEmpty();
  }

  @Test
  void helloCanCarryThePassword() {
    assertThat(locked.exchange("HELLO 2 AUTH default secret SETNAME me\n")).startsWith("*14\r\n");
    assertThat(locked.call("DBSIZE")).isEqualTo(":0\r\n");
  }

  @Test
  void aLargeRequestIsTakenRightAfterThePasswordButNotBefore() {
    String large = encode("SET", "k", "v".repeat(100_000));
    assertThat(locked.exchange(large + encode("AUTH", "secret") + large))
        .matches("-NOTAPPLIED [^\r]*\r\n\\+OK\r\n\\+OK\r\n");
  }

  @Test
  void fiveWrongPasswordsEndTheConnection() {
    assertThat(locked.exchange("AUTH guess\n".repeat(9) + "AUTH secret\n").lines()).hasSize(5);
    assertThat(locked.channel.isOpen()).isFalse();
  }

  @Test
  void quitAnswersWhatCameBeforeAndRunsNothingAfter() {
    assertThat(open.exchange("INCR k\nQUIT\nINCR k\n")).isEqualTo(":1\r\n+OK\r\n");
    assertThat(open.log.calls).containsExactly("propose");
    assertThat(open.channel.isOpen()).isFalse();
  }

  @Test
  void commandsInTheBodyOfAnHttpRequestDoNotRun() {
    open.exchange("POST / HTTP/1.1\r\nHost: localhost\r\n\r\nSET k v\r\n");
    assertThat(open.log.calls).isEmpty();
    assertThat(open.channel.isOpen()).isFalse();
  }
}
