package org.synod.netty;

import java.util.EnumMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.LongSupplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.synod.spi.Names;

/**
 * Warnings that others can provoke. In a minute, each line is logged once and each topic gets a few
 * lines, so a flood of one kind neither fills the log nor hides another kind. Thread-safe.
 */
final class Complaints {
  static final int LINES_PER_TOPIC = 10;
  private static final long WINDOW_NANOS = TimeUnit.MINUTES.toNanos(1);
  private static final Logger LOG = LoggerFactory.getLogger(Complaints.class.getPackageName());

  enum Topic {
    GARBAGE,
    HANDSHAKE,
    TLS,
    SILENCE,
    OVERLOAD,
    DIALING,
    LOCAL
  }

  private static final class Window {
    final Set<String> said = new HashSet<>();
    long startNanos;
    long heldBack;
  }

  private final String nodeId;
  private final LongSupplier nanoClock;
  private final Map<Topic, Window> windows = new EnumMap<>(Topic.class);

  Complaints(String nodeId, LongSupplier nanoClock) {
    this.nodeId = nodeId;
    this.nanoClock = nanoClock;
  }

  synchronized void warn(Topic topic, String line) {
    Window window = windows.computeIfAbsent(topic, unused -> new Window());
    long now = nanoClock.getAsLong();
    if (window.said.isEmpty() || now - window.startNanos >= WINDOW_NANOS) {
      window.said.clear();
      window.startNanos = now;
    }
    if (window.said.size() >= LINES_PER_TOPIC || !window.said.add(line)) {
      window.heldBack++;
      return;
    }
    String note = window.heldBack == 0 ? "" : " (" + window.heldBack + " like it not logged)";
    window.heldBack = 0;
    LOG.warn("Node {} {}{}", nodeId, line, note);
  }

  /** The innermost message of a failure, fit for a log line. */
  static String describe(Throwable failure) {
    String text = failure.toString();
    Throwable cause = failure;
    for (int depth = 0; cause != null && depth < 10; depth++, cause = cause.getCause()) {
      String message = cause.getMessage();
      text = message == null ? text : message;
    }
    return Names.printable(text);
  }
}
