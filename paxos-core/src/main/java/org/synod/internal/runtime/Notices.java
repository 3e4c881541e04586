package org.synod.internal.runtime;

import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import org.slf4j.Logger;
import org.slf4j.event.Level;

/**
 * Writes the protocol's log lines. One event, such as a peer's death, touches every log of a node,
 * so each topic gets only a few lines at a time. Protocol thread only.
 */
final class Notices {
  private static final int LINES_PER_PERIOD = 10;
  private static final long PERIOD_NANOS = Duration.ofSeconds(10).toNanos();

  private final Logger logger;
  private final String nodeId;
  private final Map<String, Topic> topics = new HashMap<>();

  Notices(Logger logger, String nodeId) {
    this.logger = logger;
    this.nodeId = nodeId;
  }

  void write(long now, String log, Level level, String name, String text) {
    Topic topic = topics.computeIfAbsent(name, unused -> new Topic());
    if (now >= topic.periodEnd) {
      topic.periodEnd = now + PERIOD_NANOS;
      topic.lines = 0;
    }
    if (topic.lines < LINES_PER_PERIOD) {
      String more =
          ++topic.lines < LINES_PER_PERIOD
              ? ""
              : " (more like this are left out for a while; see each log's status)";
      if (level == Level.WARN) {
        logger.warn("log {} on {}: {}{}", log, nodeId, text, more);
      } else {
        logger.info("log {} on {}: {}{}", log, nodeId, text, more);
      }
    }
  }

  private static final class Topic {
    long periodEnd = Long.MIN_VALUE;
    int lines;
  }
}
