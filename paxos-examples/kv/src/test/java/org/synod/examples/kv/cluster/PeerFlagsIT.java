package org.synod.examples.kv.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.security.KeyStore;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.synod.examples.kv.demo.LocalCluster;
import org.synod.examples.kv.demo.LocalNode;
import redis.clients.jedis.Jedis;

class PeerFlagsIT {
  private static final String STORE_PASSWORD = "password";

  @Test
  void peersMeetAtOverriddenAddressesOverTlsAndThePreferredOneLeads() throws Exception {
    try (LocalCluster cluster = Clusters.empty()) {
      LocalNode one = cluster.add("n1");
      LocalNode two = cluster.add("n2");
      String nobodyListens =
          "n1=127.0.0.1:" + cluster.freePort() + ",n2=127.0.0.1:" + cluster.freePort();
      List<String> oneFlags = tlsFlags(cluster.directory(), "n1");
      List<String> twoFlags = tlsFlags(cluster.directory(), "n2");
      oneFlags.add("--address=" + two.member());
      twoFlags.addAll(List.of("--address=" + one.member(), "--priority=5", "--lease=800ms"));

      one.start(nobodyListens, oneFlags.toArray(String[]::new));
      two.start(nobodyListens, "--address", one.member());
      cluster.await("n1 to refuse plain TCP", () -> one.output().contains("TLS"));
      assertThat(one.fetch("health")).isEmpty();

      two.kill();
      two.start(nobodyListens, twoFlags.toArray(String[]::new));
      cluster.await("n2 to lead", two::leads);
      try (Jedis client = one.connect()) {
        assertThat(client.incr("k")).isEqualTo(1);
      }
    }
  }

  @Test
  void sigtermHandsOverWithoutWaitingForTheLease() throws Exception {
    try (LocalCluster cluster = Clusters.empty()) {
      // Were the lease waited out, the write below would fail by its deadline of 10 s.
      cluster.found(3, "--lease", "30s");
      LocalNode leader = cluster.awaitLeader();
      LocalNode other = cluster.nodes().get(leader.id().equals("n1") ? 1 : 0);
      leader.stop();
      try (Jedis client = other.connect()) {
        assertThat(client.incr("k")).isEqualTo(1);
      }
    }
  }

  /** Makes a self-signed certificate, and adds it to the file of those that are trusted. */
  private static List<String> tlsFlags(Path directory, String id) throws Exception {
    Path file = directory.resolve(id + ".p12");
    List<String> keytool = new ArrayList<>();
    keytool.add(Path.of(System.getProperty("java.home"), "bin", "keytool").toString());
    keytool.addAll(List.of("-genkeypair", "-keyalg", "EC", "-alias", id, "-dname", "CN=" + id));
    keytool.addAll(List.of("-keystore", file.toString(), "-storepass", STORE_PASSWORD));
    assertThat(new ProcessBuilder(keytool).start().waitFor()).isZero();
    KeyStore store = KeyStore.getInstance(file.toFile(), STORE_PASSWORD.toCharArray());
    String certificate = pem("CERTIFICATE", store.getCertificate(id).getEncoded());
    String key = pem("PRIVATE KEY", store.getKey(id, STORE_PASSWORD.toCharArray()).getEncoded());
    Path trusted = directory.resolve("trusted.pem");
    Files.writeString(trusted, certificate, StandardOpenOption.CREATE, StandardOpenOption.APPEND);
    return new ArrayList<>(
        List.of(
            "--tls-cert=" + Files.writeString(directory.resolve(id + ".pem"), certificate),
            "--tls-key=" + Files.writeString(directory.resolve(id + ".key"), key),
            "--tls-ca=" + trusted));
  }

  private static String pem(String label, byte[] der) {
    String body = Base64.getMimeEncoder().encodeToString(der);
    return "-----BEGIN " + label + "-----\n" + body + "\n-----END " + label + "-----\n";
  }
}
