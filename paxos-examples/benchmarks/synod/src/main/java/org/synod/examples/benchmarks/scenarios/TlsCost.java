package org.synod.examples.benchmarks.scenarios;

import java.io.IOException;
import java.security.GeneralSecurityException;
import java.util.List;
import org.synod.examples.benchmarks.cluster.Certificates;
import org.synod.examples.benchmarks.cluster.Cluster;
import org.synod.examples.benchmarks.cluster.Group;
import org.synod.examples.benchmarks.cluster.Scratch;
import org.synod.netty.NettyTransport;
import org.synod.netty.Tls;
import picocli.CommandLine.Command;

/** What mutual TLS costs for small commands, for large ones and for a single writer. */
@Command(name = "tls", description = "Mutual TLS against plain TCP.")
public final class TlsCost extends Contrast {
  TlsCost() {
    super(4096);
  }

  @Override
  void run(Scratch scratch) throws IOException, GeneralSecurityException {
    Certificates certificates = new Certificates(scratch, List.of("n1", "n2", "n3"));
    try (Cluster plainNodes = new Cluster(scratch.path().resolve("plain"), 3);
        Cluster secureNodes =
            new Cluster(
                scratch.path().resolve("tls"),
                3,
                (id, address) ->
                    NettyTransport.listenOn(address).withTls(Tls.from(certificates.context(id))))) {
      Group plain = plainNodes.open("bench");
      Group secure = secureNodes.open("bench");
      Load single = new Load(1, load.payloadBytes);
      for (Load each : List.of(load, single, new Load(64, 16 << 10))) {
        String size = each.payloadBytes + " B, " + each.outstanding + " outstanding";
        contrast(atLeader("TCP, " + size, plain, each), atLeader("TLS, " + size, secure, each));
      }
    }
  }
}
