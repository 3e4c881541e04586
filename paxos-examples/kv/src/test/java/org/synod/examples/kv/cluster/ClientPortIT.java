package org.synod.examples.kv.cluster;

import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.net.SocketException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.synod.examples.kv.demo.LocalCluster;
import org.synod.examples.kv.demo.LocalNode;
import redis.clients.jedis.Jedis;
import redis.clients.jedis.exceptions.JedisDataException;

/** One real process with a password and a small heap, and clients that behave badly. */
class ClientPortIT {
  private static final String AUTH = "AUTH secret\r\n";

  private static LocalCluster cluster;
  private static LocalNode node;

  private final List<Socket> sockets = new ArrayList<>();

  @BeforeAll
  static void start() throws IOException {
    cluster = Clusters.empty();
    Path password = Files.writeString(cluster.directory().resolve("password"), "secret\n");
    cluster.found(1, "--password-file", password.toString(), "--max-clients", "200");
    node = cluster.nodes().get(0);
  }

  @AfterAll
  static void close() {
    cluster.close();
  }

  @AfterEach
  void theNodeIsUnharmed() throws IOException {
    for (Socket socket : sockets) {
      socket.close();
    }
    cluster.await("the memory of closed connections", () -> store("probe", new byte[8_000_000]));
    assertThat(node.output()).doesNotContain("LEAK", "OutOfMemory", "\tat ");
    assertThat(node.output().lines()).hasSizeLessThan(30);
  }

  @Test
  void thePasswordIsRequired() {
    try (Jedis client = node.connect()) {
      assertThatThrownBy(() -> client.get("k")).hasMessageStartingWith("NOAUTH");
      assertThatThrownBy(() -> client.auth("wrong")).hasMessageStartingWith("WRONGPASS");
    }
  }

  @Test
  void silentAndGarbledConnectionsPastTheLimitLockNobodyOut() throws IOException {
    Random random = new Random(1);
    for (int i = 0; i < 500; i++) {
      byte[] garbage = new byte[i % 2 * 2000];
      random.nextBytes(garbage);
      open(garbage);
    }
    assertThat(store("k", new byte[10])).isTrue();
    assertThat(sockets.get(0).getInputStream().read()).isEqualTo(-1);
  }

  @Test
  void gigabytesOfTruncatedRequestsAndUnreadRepliesLeaveRoomForSmallOnes() throws IOException {
    assertThat(store("large", new byte[1 << 20])).isTrue();
    for (int i = 0; i < 75; i++) {
      open((AUTH + "GET large\r\n".repeat(500)).getBytes(US_ASCII));
      open((AUTH + "*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$8000000\r\nv").getBytes(US_ASCII));
    }
    for (Socket socket : sockets) {
      assertThat(socket.getInputStream().readNBytes(5)).asString(US_ASCII).isEqualTo("+OK\r\n");
    }
    assertThat(store("k", new byte[1000])).isTrue();
  }

  @Test
  void aFullStoreSaysSoAndCanStillBeSnapshotted() {
    try (Jedis client = node.connect()) {
      client.auth("secret");
      String value = "v".repeat(200_000);
      assertThatThrownBy(
              () -> {
                for (int i = 0; i < 2000; i++) {
                  client.set("fill" + i, value);
                }
              })
          .hasMessageStartingWith("OOM");
      assertThat((byte[]) client.sendCommand(() -> "PAXOS".getBytes(US_ASCII), "SNAPSHOT"))
          .asString(US_ASCII)
          .isEqualTo("OK");
      int deleted = 0;
      while (client.del("fill" + deleted) == 1) {
        deleted++;
      }
      assertThat(deleted).isGreaterThan(100);
    }
  }

  @Test
  void aTakenPortOrDirectoryIsOneLineAndAFailedExit() throws Exception {
    String taken = LocalNode.HOST + ":" + node.clientPort();
    assertThat(failedStart(cluster.directory().resolve("other"), taken))
        .startsWith("synod-kv: cannot listen on --client " + taken);
    assertThat(failedStart(node.data(), LocalNode.HOST + ":0")).contains(node.data().toString());
  }

  private static String failedStart(Path data, String client) throws Exception {
    Path output = Files.createTempFile(cluster.directory(), "start", ".log");
    String members = "--members=n1=" + LocalNode.HOST + ":" + cluster.freePort();
    Process process =
        cluster.launch(
            List.of("serve", "--id=n1", members, "--data=" + data, "--client=" + client), output);
    assertThat(process.waitFor(90, TimeUnit.SECONDS)).isTrue();
    assertThat(process.exitValue()).isEqualTo(1);
    assertThat(Files.readString(output)).doesNotContain("\tat ");
    List<String> lines = Files.readAllLines(output);
    return lines.get(lines.size() - 1);
  }

  private void open(byte[] bytes) throws IOException {
    Socket socket = new Socket(InetAddress.getLoopbackAddress(), node.clientPort());
    sockets.add(socket);
    socket.setSoTimeout(60_000);
    try {
      socket.getOutputStream().write(bytes);
    } catch (SocketException closedByTheServer) {
      socket.close();
    }
  }

  private static boolean store(String key, byte[] value) {
    try (Jedis client = node.connect()) {
      client.auth("secret");
      return client.set(key.getBytes(US_ASCII), value).equals("OK");
    } catch (JedisDataException e) {
      assertThat(e).hasMessageStartingWith("NOTAPPLIED overloaded");
      return false;
    }
  }
}
