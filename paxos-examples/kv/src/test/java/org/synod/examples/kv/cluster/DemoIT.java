package org.synod.examples.kv.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.synod.examples.kv.demo.LocalCluster;
import redis.clients.jedis.RedisClient;

class DemoIT {
  @Test
  void theKeptClusterServesAndLeavesNothingBehindWhenStopped() throws Exception {
    try (LocalCluster scratch = Clusters.empty()) {
      Path output = scratch.directory().resolve("demo.log");
      Process demo = scratch.launch(List.of("demo", "--keep"), output);
      List<ProcessHandle> children;
      try {
        scratch.await("the demo", () -> !demo.isAlive() || read(output).contains("Ctrl-C"));
        assertThat(read(output))
            .contains("took over", "Every replica has all 1000 keys")
            .doesNotContain("WARN");
        Matcher hint = Pattern.compile("http://\\S+ +redis-cli -p (\\d+)").matcher(read(output));
        assertThat(hint.find()).isTrue();
        try (RedisClient client = Clusters.pooledClient(Integer.parseInt(hint.group(1)))) {
          assertThat(client.get("key:999")).isEqualTo("999");
        }
        children = demo.children().toList();
      } finally {
        demo.destroy();
        demo.waitFor(60, TimeUnit.SECONDS);
      }
      assertThat(children).hasSize(3).noneMatch(ProcessHandle::isAlive);
      assertThat(scratch.directory()).isDirectoryNotContaining("glob:**/synod-kv-*/synod-kv-*");
    }
  }

  private static String read(Path file) {
    try {
      return Files.readString(file);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
