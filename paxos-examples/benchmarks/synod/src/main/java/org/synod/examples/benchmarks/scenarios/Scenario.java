package org.synod.examples.benchmarks.scenarios;

import java.lang.management.ManagementFactory;
import java.nio.file.Path;
import java.util.Locale;
import java.util.concurrent.Callable;
import org.synod.examples.benchmarks.cluster.Scratch;
import picocli.CommandLine.Option;

/**
 * A measurement that prints its figures. It fails if the replicas do not all end up with what was
 * acknowledged, but never for being slow.
 */
abstract class Scenario implements Callable<Integer> {
  @Option(names = "--data", description = "Where the nodes' data is kept meanwhile.")
  Path data = Path.of("target");

  abstract void run(Scratch scratch) throws Exception;

  @Override
  public final Integer call() throws Exception {
    try (Scratch scratch = new Scratch(data)) {
      run(scratch);
    }
    System.out.println("every replica holds every acknowledged write");
    return 0;
  }

  @SuppressWarnings("AnnotateFormatMethod") // The annotation would be a dependency of its own.
  static void report(String label, String format, Object... values) {
    System.out.printf("%-38s %s%n", label, String.format(Locale.ROOT, format, values));
  }

  static double millisSince(long startNanos) {
    return (System.nanoTime() - startNanos) / 1e6;
  }

  /** The heap that survives a full collection. */
  static double liveHeapMib() {
    ManagementFactory.getMemoryMXBean().gc();
    return ManagementFactory.getMemoryMXBean().getHeapMemoryUsage().getUsed() / (double) (1 << 20);
  }
}
