package org.synod.netty;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.InputStream;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.HexFormat;
import java.util.Properties;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.synod.spi.Transport.Lane;

/** Holds both ends to the recorded bytes of format 1. */
class WireFormatTest extends Rig {
  private static byte[] recorded(String name) throws IOException {
    Properties recording = new Properties();
    try (InputStream in = WireFormatTest.class.getResourceAsStream("/format-1.properties")) {
      recording.load(in);
    }
    return HexFormat.of().parseHex(recording.getProperty(name).replace(" ", ""));
  }

  @ParameterizedTest
  @EnumSource(Lane.class)
  void callsInFormat1(Lane lane) throws Exception {
    Node n1 = start("n1");
    ServerSocket server = closeLater(Loopback.listen());
    n1.transport.send("n2", Loopback.address(server), lane, text("paxos"));
    n1.transport.send("n2", Loopback.address(server), lane, text(""));
    Socket socket = accept(server);
    expect(socket, recorded("hello." + lane));
    socket.getOutputStream().write(recorded("welcome"));
    expect(socket, recorded("frames"));
    expect(socket, recorded("ping"));
  }

  @Test
  void listensInFormat1() throws Exception {
    Node n2 = start("n2");
    Socket socket = connect(n2);
    socket.getOutputStream().write(recorded("hello.LOG"));
    expect(socket, recorded("welcome"));
    socket.getOutputStream().write(recorded("ping"));
    expect(socket, recorded("pulse"));
    socket.getOutputStream().write(recorded("frames"));
    assertThat(n2.next()).isEqualTo("n1: paxos");
    assertThat(n2.next()).isEqualTo("n1: ");
  }

  @Test
  void refusesANewerCallerAndTellsItWhy() throws Exception {
    Socket socket = connect(start("n2"));
    byte[] newer = recorded("hello.LOG");
    newer[4] = 2;
    socket.getOutputStream().write(newer);
    assertThat(awaitClosed(socket)).startsWith("SYN-").contains("format 2 is newer than format 1");
    log.await("Node n2 refused", "format 2 is newer than format 1");
  }

  @Test
  void logsANewerListenersRefusalOrWelcome() throws Exception {
    Node n1 = start("n1");
    ServerSocket server = closeLater(Loopback.listen());
    n1.transport.send("n2", Loopback.address(server), Lane.LOG, text("secret"));
    byte[] refusal = recorded("refusal");
    refusal[4] = 9;
    accept(server).getOutputStream().write(refusal);
    log.await("Node n1 cannot reach n2", "it refused: no");

    n1.transport.send("n2", Loopback.address(server), Lane.BULK, text("secret"));
    byte[] welcome = recorded("welcome");
    welcome[4] = 2;
    Socket socket = accept(server);
    socket.getOutputStream().write(welcome);
    log.await("Node n1 cannot reach n2", "format 2 is newer than format 1");
    assertThat(awaitClosed(socket)).doesNotContain("secret");
  }

  @Test
  void bothSidesExplainACallForAnotherNode() throws Exception {
    Node n2 = start("n2");
    start("n1").transport.send("n3", n2.address, Lane.LOG, text("for n3"));
    String why = "n1 called for n3, but the node at this address is n2";
    log.await("Node n2 refused", why);
    log.await("Node n1 cannot reach n3", why);
  }

  @Test
  void carriesTheLongestIds() throws Exception {
    start("a".repeat(100)).assertReaches(start("b".repeat(100)));
  }
}
