package org.synod.examples.kv.faults;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.synod.examples.kv.demo.LocalCluster;
import org.synod.examples.kv.demo.LocalNode;
import redis.clients.jedis.Jedis;
import redis.clients.jedis.Pipeline;
import redis.clients.jedis.Response;

@Tag("long")
class BoundedDiskIT {
  private static final int DATA_SET_MIB = 20;
  private static final int WRITTEN_MIB = Integer.getInteger("disk.mib", 2048);
  private static final int VALUE_BYTES = Integer.getInteger("disk.valueBytes", 4096);
  private static final int KEYS = (DATA_SET_MIB << 20) / VALUE_BYTES;
  private static final int PASSES = (WRITTEN_MIB + DATA_SET_MIB - 1) / DATA_SET_MIB;
  private static final int CLIENTS = 4;
  private static final int PIPELINED = Math.max(1, (512 << 10) / VALUE_BYTES);

  private final Map<String, Long> peakMib = new ConcurrentSkipListMap<>();

  @Test
  void directoriesStaySmallWhileANodeIsDownAndItCatchesUpOnReturn() throws IOException {
    AtomicBoolean over = new AtomicBoolean();
    try (LocalCluster cluster = Production.cluster("512m")) {
      cluster.found(3);
      CompletableFuture<Void> sampling = Background.run(() -> sample(cluster, over));
      LocalNode absent = cluster.nodes().get(2);
      overwrite(cluster, 0, 0);
      absent.kill();

      long start = System.nanoTime();
      overwrite(cluster, 1, PASSES);
      long written = System.nanoTime();
      absent.restart();
      absent.awaitHealthy();
      String goal = applied(cluster.awaitLeader());
      cluster.await("n3 to catch up", () -> applied(absent).equals(goal));
      long caughtUp = System.nanoTime();
      cluster.nodes().forEach(BoundedDiskIT::assertHoldsTheLastPass);
      over.set(true);
      sampling.join();

      System.out.printf(
          "wrote %d MiB in values of %d B in %.0f s; n3 started and caught up in %.1f s%n",
          PASSES * DATA_SET_MIB, VALUE_BYTES, (written - start) / 1e9, (caughtUp - written) / 1e9);
      System.out.println("peak MiB of each data directory, sampled every 50 ms: " + peakMib);
      assertThat(peakMib.values()).hasSize(3).allMatch(mib -> mib >= DATA_SET_MIB && mib < 500);
      assertThat(absent.output()).contains("fetching a snapshot");
      Production.assertUntroubled(cluster);
    } finally {
      over.set(true);
    }
  }

  private static String applied(LocalNode node) {
    return node.status().orElseThrow().get("appliedIndex").getAsString();
  }

  private void sample(LocalCluster cluster, AtomicBoolean over) {
    while (!over.get()) {
      for (LocalNode node : cluster.nodes()) {
        peakMib.merge(node.id(), DataFiles.size(node.data().toFile()) >> 20, Math::max);
      }
      Background.sleep(50);
    }
  }

  /** Each client owns every fourth key, and writes through n1 or n2. */
  private static void overwrite(LocalCluster cluster, int firstPass, int lastPass) {
    IntStream.range(0, CLIENTS)
        .mapToObj(
            client ->
                Background.run(
                    () -> {
                      try (Jedis connection = cluster.nodes().get(client % 2).connect()) {
                        for (int pass = firstPass; pass <= lastPass; pass++) {
                          writeShare(connection, client, pass);
                        }
                      }
                    }))
        .toList()
        .forEach(CompletableFuture::join);
  }

  private static void writeShare(Jedis connection, int client, int pass) {
    for (int key = client; key < KEYS; ) {
      try (Pipeline pipeline = connection.pipelined()) {
        List<Response<String>> replies = new ArrayList<>();
        for (; key < KEYS && replies.size() < PIPELINED; key += CLIENTS) {
          replies.add(pipeline.set(name(key), value(key, pass)));
        }
        pipeline.sync();
        replies.forEach(reply -> assertThat(reply.get()).isEqualTo("OK"));
      }
    }
  }

  private static void assertHoldsTheLastPass(LocalNode node) {
    try (Jedis connection = node.connect()) {
      for (int from = 0; from < KEYS; from += PIPELINED) {
        int[] keys = IntStream.range(from, Math.min(KEYS, from + PIPELINED)).toArray();
        byte[][] names = IntStream.of(keys).mapToObj(BoundedDiskIT::name).toArray(byte[][]::new);
        List<byte[]> values = connection.mget(names);
        for (int i = 0; i < keys.length; i++) {
          assertThat(values.get(i)).isEqualTo(value(keys[i], PASSES));
        }
      }
    }
  }

  private static byte[] name(int key) {
    return ("key" + key).getBytes(UTF_8);
  }

  /** Random, so that no compression helps. */
  private static byte[] value(int key, int pass) {
    byte[] value = new byte[VALUE_BYTES];
    new SplittableRandom((long) pass * KEYS + key).nextBytes(value);
    return value;
  }
}
