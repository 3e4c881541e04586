package org.synod.examples.benchmarks.compare;

import java.io.IOException;
import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.EnumSet;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.Callable;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.synod.examples.benchmarks.cluster.Scratch;
import org.synod.examples.benchmarks.driver.Ledger;
import org.synod.examples.benchmarks.driver.Measurement;
import org.synod.examples.benchmarks.driver.Trial;
import org.synod.examples.benchmarks.driver.Workload;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** The comparison: rounds in which each library has a turn in a fresh JVM. */
@Command(
    name = "compare",
    description = "Synod, SOFAJRaft and Ratis in interleaved rounds; about 11 minutes.")
public final class Compare implements Callable<Integer> {
  private static final List<String> JVM_FLAGS =
      List.of("-Xms3g", "-Xmx3g", "-XX:+AlwaysPreTouch", "-XX:+UseG1GC");

  @Option(
      names = "--libraries",
      split = ",",
      paramLabel = "NAME",
      description = "Which libraries run.")
  private List<Library> libraries = List.of(Library.values());

  @Option(
      names = "--workloads",
      split = ",",
      paramLabel = "NAME",
      description = "Which workloads run.")
  private List<Workload> workloads = List.of(Workload.values());

  @Option(names = "--rounds", description = "Turns for each library.")
  private int rounds = 3;

  @Option(names = "--warm-up", description = "Once for each JVM, shared among the workloads.")
  private Duration warmUp = Duration.ofSeconds(35);

  @Option(names = "--settle", description = "More warm-up, just before each workload is measured.")
  private Duration settle = Duration.ofSeconds(1);

  @Option(names = "--measure", description = "How long each workload is measured.")
  private Duration measure = Duration.ofSeconds(4);

  @Option(
      names = "--jvm",
      paramLabel = "FLAG",
      description =
          "One more flag for every JVM, with {library} and {round} filled in. Repeatable.")
  private List<String> extraFlags = new ArrayList<>();

  @Option(names = "--data", description = "Where the nodes' data is kept during a turn.")
  private Path data = Path.of("target");

  @Option(names = "--out", description = "Where the table and the chart are written.")
  private Path out = Path.of("target", "benchmarks");

  @Override
  public Integer call() throws IOException, InterruptedException, URISyntaxException {
    if (rounds < 1 || measure.isZero()) {
      throw new IllegalArgumentException("--rounds and --measure must be more than 0");
    }
    List<Library> order = new ArrayList<>(EnumSet.copyOf(libraries));
    for (Library library : order) {
      library.classPath(); // A missing peer should be known before the first turn.
    }
    Files.createDirectories(out);
    Results results = new Results();
    List<String> lostTurns = new ArrayList<>();
    for (int round = 1; round <= rounds; round++) {
      for (Library library : order) {
        System.out.println("round " + round + " of " + rounds + ": " + library.title);
        if (!turn(library, round, results)) {
          lostTurns.add(library.title + " in round " + round);
        }
      }
      // So that no library always runs after the same other, or always first.
      Collections.rotate(order, -1);
    }
    String report = Table.of(results) + "\n" + method();
    if (!lostTurns.isEmpty()) {
      report += "\n**Failed, and left out: " + String.join(", ", lostTurns) + ".**\n";
    }
    Files.writeString(out.resolve("comparison.md"), report);
    Files.writeString(out.resolve("comparison.svg"), Chart.of(results));
    System.out.println("\n" + report + "\nWrote comparison.md and comparison.svg in " + out);
    return lostTurns.isEmpty() ? 0 : 1;
  }

  private boolean turn(Library library, int round, Results results)
      throws IOException, InterruptedException, URISyntaxException {
    List<Workload> chosen = List.copyOf(EnumSet.copyOf(workloads));
    List<String> flags =
        flags()
            .map(flag -> flag.replace("{library}", library.toString()))
            .map(flag -> flag.replace("{round}", Integer.toString(round)))
            .toList();
    Duration limit =
        warmUp.plus(settle.plus(measure).multipliedBy(2L * chosen.size())).plusMinutes(5);
    try (Scratch scratch = new Scratch(data)) {
      Trial.Plan plan = new Trial.Plan(scratch.path(), warmUp, settle, measure, chosen);
      Process jvm =
          scratch.start(
              scratch
                  .java(flags, library.classPath(), library.mainClass, plan.arguments())
                  .inheritIO());
      if (!jvm.waitFor(limit.toSeconds(), TimeUnit.SECONDS) || jvm.exitValue() != 0) {
        System.out.println(jvm.isAlive() ? "  timed out" : "  exited with " + jvm.exitValue());
        return false;
      }
      List<String> lines = Files.readAllLines(plan.resultFile());
      for (int i = 0; i < chosen.size(); i++) {
        results.add(chosen.get(i), library, Measurement.decode(lines.get(i)));
      }
      System.out.printf(Locale.ROOT, "  %,d MiB were left on disk%n", scratch.bytes() >> 20);
      return true;
    }
  }

  private Stream<String> flags() {
    return Stream.concat(JVM_FLAGS.stream(), extraFlags.stream());
  }

  private String method() {
    return String.format(
        Locale.ROOT,
        """
        - Medians over the rounds (%d), with ranges in parentheses. Ratios are of the medians.
        - Each turn is a fresh JVM: %.1f s of warm-up, then for each workload %.1f s more and %.1f s measured.
        - Three nodes in the JVM, loopback TCP, a sync before each acknowledgement, random payloads. Operations start and complete at the leader.
        - Every library snapshots and trims after each %d MiB of log. After a turn, every replica's count and digest are checked.
        - No writes run during the reads. Ratis answers reads on the asking thread, so its read latencies include no queueing.
        - CPU time and heap allocation are those of the whole JVM: three nodes and the driver.
        - %d cores, %s %s, Java %s, `%s`.
        """,
        rounds,
        warmUp.toMillis() / 1e3,
        settle.toMillis() / 1e3,
        measure.toMillis() / 1e3,
        Ledger.SNAPSHOT_BYTES >> 20,
        Runtime.getRuntime().availableProcessors(),
        System.getProperty("os.name"),
        System.getProperty("os.arch"),
        System.getProperty("java.version"),
        String.join(" ", flags().toList()));
  }
}
