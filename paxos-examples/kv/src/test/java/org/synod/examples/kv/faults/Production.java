package org.synod.examples.kv.faults;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.synod.examples.kv.demo.LocalCluster;

/** Clusters to measure: without the leak detector, and with the whole compiler. */
final class Production {
  private Production() {}

  static LocalCluster cluster(String heap) throws IOException {
    return new LocalCluster(
        Path.of(System.getProperty("kv.jar")),
        List.of("-Xmx" + heap, "-XX:+ExitOnOutOfMemoryError"));
  }

  static void assertUntroubled(LocalCluster cluster) {
    new Outputs().check(cluster.nodes());
  }
}
