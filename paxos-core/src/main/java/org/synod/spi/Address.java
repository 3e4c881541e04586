package org.synod.spi;

import java.net.URI;
import java.net.URISyntaxException;
import java.util.regex.Pattern;

/**
 * Where a node listens. Parsing never looks a name up.
 *
 * @param host a host name or an IP address, without brackets
 * @param port 0 to 65535
 */
public record Address(String host, int port) {
  private static final Pattern NAME = Pattern.compile("[A-Za-z0-9_][A-Za-z0-9._-]{0,252}");

  /** Checks the parts. */
  public Address {
    if (!(host.contains(":") ? isIpv6(host) : NAME.matcher(host).matches())) {
      throw new IllegalArgumentException("'" + host + "' is not a host name or an IP address");
    }
    if (port < 0 || port > 65535) {
      throw new IllegalArgumentException("port " + port + " is not between 0 and 65535");
    }
  }

  /**
   * Parses {@code host:port} or {@code [ipv6]:port}, ignoring spaces around the parts.
   *
   * @throws IllegalArgumentException naming what is wrong
   */
  public static Address parse(String text) {
    int colon = text.lastIndexOf(':');
    String port = text.substring(colon + 1).strip();
    if (colon < 0 || !port.matches("[0-9]{1,9}")) {
      throw new IllegalArgumentException("address '" + text + "' needs a port, as in host:7001");
    }
    String host = text.substring(0, colon).strip();
    if (host.startsWith("[") && host.endsWith("]")) {
      host = host.substring(1, host.length() - 1);
    } else if (host.contains(":")) {
      throw new IllegalArgumentException(
          "address '" + text + "' must be host:port, with an IPv6 host in brackets: [::1]:7001");
    }
    try {
      return new Address(host, Integer.parseInt(port));
    } catch (IllegalArgumentException e) {
      throw new IllegalArgumentException("address '" + text + "': " + e.getMessage(), e);
    }
  }

  private static boolean isIpv6(String host) {
    try {
      return ("[" + host + "]").equals(new URI("tcp://[" + host + "]").getHost());
    } catch (URISyntaxException e) {
      return false;
    }
  }

  @Override
  public String toString() {
    return (host.contains(":") ? "[" + host + "]" : host) + ":" + port;
  }
}
