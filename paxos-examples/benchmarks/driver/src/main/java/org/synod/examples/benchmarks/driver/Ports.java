package org.synod.examples.benchmarks.driver;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.ThreadLocalRandom;

/** Hands out free loopback ports, none of them twice. */
public final class Ports {
  /** The address that every node listens on. */
  public static final String HOST = "127.0.0.1";

  private final Set<Integer> taken = new HashSet<>();

  /** A port below those that outgoing connections get, so that none takes it before its node. */
  public int next() {
    for (int attempt = 1; ; attempt++) {
      int port = ThreadLocalRandom.current().nextInt(20_000, 32_000);
      if (taken.add(port)) {
        try (ServerSocket probe = new ServerSocket(port, 1, InetAddress.getLoopbackAddress())) {
          return probe.getLocalPort();
        } catch (IOException e) {
          if (attempt >= 100) {
            throw new UncheckedIOException("found no free port", e);
          }
        }
      }
    }
  }
}
