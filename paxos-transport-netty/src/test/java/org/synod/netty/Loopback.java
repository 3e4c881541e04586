package org.synod.netty;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;

/** Addresses for tests. */
final class Loopback {
  private Loopback() {}

  static String freeAddress() throws IOException {
    try (ServerSocket socket = listen()) {
      return address(socket);
    }
  }

  static ServerSocket listen() throws IOException {
    return new ServerSocket(0, 50, InetAddress.getByAddress(new byte[] {127, 0, 0, 1}));
  }

  static String address(ServerSocket socket) {
    return "127.0.0.1:" + socket.getLocalPort();
  }
}
