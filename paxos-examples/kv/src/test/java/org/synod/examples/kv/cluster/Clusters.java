package org.synod.examples.kv.cluster;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import org.synod.examples.kv.demo.LocalCluster;
import org.synod.examples.kv.demo.LocalNode;
import redis.clients.jedis.DefaultJedisClientConfig;
import redis.clients.jedis.RedisClient;

/** Makes clusters of the jar that this build produced, each node with a 256 MiB heap. */
public final class Clusters {
  private Clusters() {}

  public static LocalCluster empty() throws IOException {
    String jar = Objects.requireNonNull(System.getProperty("kv.jar"), "run with 'mvn verify'");
    return new LocalCluster(
        Path.of(jar),
        List.of(
            "-Xmx256m",
            "-XX:+ExitOnOutOfMemoryError",
            "-XX:TieredStopAtLevel=1", // These processes are too short-lived to repay more.
            "-Dio.netty.leakDetection.level=paranoid"));
  }

  /** Jedis's pooled client, which unlike its plain one negotiates RESP3. */
  static RedisClient pooledClient(int port) {
    return RedisClient.builder()
        .hostAndPort(LocalNode.HOST, port)
        .clientConfig(DefaultJedisClientConfig.builder().timeoutMillis(60_000).build())
        .build();
  }
}
