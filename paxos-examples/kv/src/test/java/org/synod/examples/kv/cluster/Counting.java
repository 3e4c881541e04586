package org.synod.examples.kv.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.concurrent.CompletableFuture;
import org.synod.examples.kv.demo.LocalCluster;
import org.synod.examples.kv.demo.LocalNode;
import redis.clients.jedis.Jedis;
import redis.clients.jedis.exceptions.JedisConnectionException;

/** A client that increments a key of its own until it is stopped or its node goes away. */
final class Counting {
  private static final int MAX_WRITES = 1_000_000;

  private final String key;
  private final CompletableFuture<Void> ended;
  private volatile long acknowledged;
  private volatile boolean stopped;
  private volatile boolean disconnected;

  Counting(LocalNode node, String key) {
    this.key = key;
    ended = CompletableFuture.runAsync(() -> count(node), task -> new Thread(task).start());
  }

  private void count(LocalNode node) {
    try (Jedis client = node.connect()) {
      for (long next = 1; next <= MAX_WRITES && !stopped; next++) {
        assertThat(client.incr(key)).isEqualTo(next);
        acknowledged = next;
      }
    } catch (JedisConnectionException e) {
      disconnected = true;
    }
  }

  void awaitProgress(LocalCluster cluster) {
    long goal = acknowledged + 30;
    cluster.await("writes to " + key, () -> acknowledged >= goal || ended.isDone());
    ended.getNow(null);
    assertThat(disconnected).as("the client of %s lost its connection", key).isFalse();
  }

  /** Throws if any write was answered with an error or a wrong number. */
  void stop() {
    stopped = true;
    ended.join();
  }

  /** Only the write in flight when the connection broke may or may not be there. */
  void assertKeptBy(LocalNode node) {
    try (Jedis client = node.connect()) {
      assertThat(Long.parseLong(client.get(key)))
          .as("%s on %s", key, node.id())
          .isBetween(acknowledged, acknowledged + (disconnected ? 1 : 0));
    }
  }
}
