package org.synod.netty;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.net.Socket;
import java.net.SocketException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.cert.Certificate;
import java.util.Arrays;
import java.util.concurrent.atomic.AtomicReference;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLSocket;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.synod.netty.Authority.Identity;
import org.synod.spi.Address;
import org.synod.spi.Transport.Lane;

class MutualTlsTest extends Rig {
  private final Authority authority = new Authority("cluster");
  @TempDir Path folder;

  MutualTlsTest() throws Exception {}

  private Node member(String id) throws Exception {
    return showing(id, authority.issue(id));
  }

  private Node showing(String id, Identity identity) throws Exception {
    return start(id, Tls.from(authority.context(identity)));
  }

  private void assertRefused(Node from, Node to, String... logged) {
    from.send(to, "secret");
    log.await(logged);
    assertThat(to.inbox).isEmpty();
    assertThat(from.connections).isEmpty();
  }

  @Test
  void membersTalkInSilence() throws Exception {
    Node n1 = member("n1");
    Node n2 = showing("N_2", authority.issue("O=Test,CN=N_2", "EC", 1));
    n1.assertReaches(n2);
    n2.assertReaches(n1);
    n1.transport.close();
    n2.transport.close();
    assertThat(log.lines()).isEmpty();
  }

  @Test
  void refusesACallerWithNoCertificate() throws Exception {
    assertRefused(showing("n1", null), member("n2"), "Node n2 refused", "no certificate");
    log.await("Node n1 cannot reach n2", "did not accept this node's certificate");
  }

  @Test
  void refusesAnotherAuthoritysCertificateInBothDirections() throws Exception {
    Node stranger = showing("n1", new Authority("other").issue("n1"));
    Node n2 = member("n2");
    assertRefused(stranger, n2, "Node n2 refused", "trusted authority");
    assertRefused(n2, stranger, "Node n2 cannot reach n1", "not from a trusted authority");
  }

  /** A certificate may have expired or been revoked since, and resuming skips those checks. */
  @Test
  void refusesACallerThatResumesAnEarlierSession() throws Exception {
    Node n2 = member("n2");
    SSLContext caller = authority.context(authority.issue("n1"));
    assertThat(isWelcomed(caller, n2)).isTrue();
    Thread.sleep(1100); // The session must be older than the allowance for coarse clocks.

    assertThat(isWelcomed(caller, n2)).isFalse();
    log.await("Node n2 refused", "resumed an earlier TLS session");
  }

  private static boolean isWelcomed(SSLContext caller, Node to) {
    Address address = Address.parse(to.address);
    try (Socket socket = caller.getSocketFactory().createSocket(address.host(), address.port())) {
      socket.setSoTimeout(30_000);
      socket.getOutputStream().write(Handshake.hello(new Handshake.Hello("n1", to.id, Lane.LOG)));
      byte[] welcome = Handshake.welcome();
      return Arrays.equals(welcome, socket.getInputStream().readNBytes(welcome.length));
    } catch (IOException refused) {
      return false;
    }
  }

  @Test
  void refusesAnAuthorityThatOnlyHasTheSameName() throws Exception {
    Node forger = showing("n1", new Authority("cluster").issue("n1"));
    assertRefused(forger, member("n2"), "Node n2 refused", "not from a trusted authority");
  }

  @Test
  void refusesAnotherMembersCertificateInBothDirections() throws Exception {
    Node impostor = showing("n1", authority.issue("n3"));
    Node n2 = member("n2");
    assertRefused(impostor, n2, "Node n2 refused", "shown for n1 belongs to n3");
    log.await("Node n1 cannot reach n2", "shown for n1 belongs to n3");
    assertRefused(n2, impostor, "Node n2 cannot reach n1", "shown for n1 belongs to n3");
  }

  @ParameterizedTest
  @ValueSource(strings = {"CN=N1", "CN=n10", "CN=*", "CN=n1.example.org", "O=CN\\=n1", "OU=n1"})
  void takesNothingButTheExactId(String subject) throws Exception {
    Node near = showing("n1", authority.issue(subject, "EC", 1));
    assertRefused(near, member("n2"), "Node n2 refused", "shown for n1 belongs to");
  }

  @Test
  void refusesAnExpiredCertificate() throws Exception {
    Node late = showing("n1", authority.issue("CN=n1", "EC", -1));
    assertRefused(late, member("n2"), "Node n2 refused", "expired");
  }

  @Test
  void bothSidesExplainAPlainCallToATlsNode() throws Exception {
    assertRefused(start("n1"), member("n2"), "Node n2 refused", "plain TCP", "requires TLS");
    log.await("Node n1 cannot reach n2", "plain TCP", "requires TLS");
  }

  @Test
  void bothSidesExplainATlsCallToAPlainNode() throws Exception {
    assertRefused(member("n1"), start("n2"), "Node n2 refused", "uses TLS", "plain TCP");
    log.await("Node n1 cannot reach n2", "does not speak TLS");
  }

  @Test
  void refusesGarbageAndEndlessHandshakesAndStillServesMembers() throws Exception {
    Node n2 = member("n2");
    Socket garbage = connect(n2);
    garbage.getOutputStream().write(new byte[] {1, 2, 3});
    awaitClosed(garbage);
    log.await("the bytes are not TLS");

    // A hello of 32 KiB in records of one byte each is legal TLS, and 192 KiB long.
    Socket endless = connect(n2);
    try {
      endless.getOutputStream().write(new byte[] {0x16, 3, 3, 0, 4, 1, 0, 0x7f, 0});
      for (int i = 0; i < TlsGate.MAX_HANDSHAKE_BYTES / 5; i++) {
        endless.getOutputStream().write(new byte[] {0x16, 3, 3, 0, 1, 0});
      }
    } catch (SocketException refusedMidway) {
      // The log is checked below.
    }
    awaitClosed(endless);
    log.await("handshake is longer than 64 KiB");
    member("n1").assertReaches(n2);
  }

  @Test
  void closesAHandshakeThatStopsHalfway() throws Exception {
    settings = timeouts(3, NEVER);
    Socket socket = connect(member("n2"));
    socket.getOutputStream().write(new byte[] {0x16, 3, 3, 1, 0, 1});
    awaitClosed(socket);
    log.await("no handshake in time");
  }

  @Test
  void movesToANewAuthorityWithoutARestart() throws Exception {
    Node n1 = member("n1");
    Node n2 = start("n2", authority.files("n2", folder));
    n1.assertReaches(n2);

    Authority next = new Authority("next");
    next.issue("n2").write(folder, next);
    Node n3 = start("n3", Tls.from(next.context(next.issue("n3"))));
    log.await("Node n2 took its new TLS files");
    n1.assertReaches(n2); // Over the connection that was open.
    n3.assertEventuallyReaches(n2);
    n2.assertEventuallyReaches(n3);
    member("n4").send(n2, "too late");
    log.await("Node n4 cannot reach n2", "not from a trusted authority");
  }

  @Test
  void keepsTheOldCertificateUntilAReplacementIsWholeAndRight() throws Exception {
    Identity old = authority.issue("n2");
    old.write(folder, authority);
    Node n2 = start("n2", Authority.read(folder));
    Identity fresh = authority.issue("n2");
    String pem = Authority.pem(fresh.certificate());

    Files.writeString(folder.resolve("cert.pem"), pem.substring(0, pem.length() / 2));
    log.await("Node n2 keeps its current TLS certificates", "cert.pem is cut short");
    assertThat(shownBy(n2)).isEqualTo(old.certificate());

    Files.writeString(folder.resolve("cert.pem"), pem);
    log.await("key.pem does not match");
    assertThat(shownBy(n2)).isEqualTo(old.certificate());

    authority.issue("n3").write(folder, authority);
    log.await("is for n3, not for n2");
    assertThat(shownBy(n2)).isEqualTo(old.certificate());

    fresh.write(folder, authority);
    eventually(() -> assertThat(shownBy(n2)).isEqualTo(fresh.certificate()));
  }

  @Test
  void followsASupplierAndOutlastsItsFailure() throws Exception {
    Identity old = authority.issue("n2");
    AtomicReference<SSLContext> context = new AtomicReference<>(authority.context(old));
    Node n2 = start("n2", Tls.from(context::get));
    context.set(null);
    log.await("keeps its current TLS certificates", "no SSLContext");
    assertThat(shownBy(n2)).isEqualTo(old.certificate());

    Identity fresh = authority.issue("n2");
    context.set(authority.context(fresh));
    eventually(() -> assertThat(shownBy(n2)).isEqualTo(fresh.certificate()));
  }

  @Test
  void doesNotStartWithAnotherNodesFilesOrAnUnusableContext() throws Exception {
    Tls others = authority.files("n2", folder);
    assertThatThrownBy(() -> start("n1", others))
        .isInstanceOf(IOException.class)
        .hasMessageContaining("cert.pem is for n2, not for n1");
    Tls blank = Tls.from(SSLContext.getInstance("TLS"));
    assertThatThrownBy(() -> start("n1", blank))
        .isInstanceOf(IOException.class)
        .hasMessageContaining("not initialized");
  }

  private Certificate shownBy(Node node) throws Exception {
    var factory = authority.context(authority.issue("probe")).getSocketFactory();
    try (var socket = (SSLSocket) factory.createSocket(connect(node), null, 0, true)) {
      return socket.getSession().getPeerCertificates()[0];
    }
  }
}
