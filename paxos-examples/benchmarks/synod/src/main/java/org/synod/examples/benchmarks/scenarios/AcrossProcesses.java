package org.synod.examples.benchmarks.scenarios;

import org.synod.LogOptions;
import org.synod.examples.benchmarks.cluster.ProcessCluster;
import org.synod.examples.benchmarks.cluster.Scratch;
import picocli.CommandLine.Option;

/** A scenario in which each node has a JVM of its own. */
abstract class AcrossProcesses extends Scenario {
  @Option(names = "--heap", description = "Each node's heap limit.")
  String heap = "256m";

  ProcessCluster start(Scratch scratch) {
    return new ProcessCluster(scratch, heap, LogOptions.defaults().snapshotLogBytes());
  }
}
