package org.synod.examples.benchmarks.cluster;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Collectors;
import org.synod.examples.benchmarks.driver.Ledger;
import org.synod.examples.benchmarks.driver.Outcomes;
import org.synod.examples.benchmarks.driver.Ports;
import org.synod.examples.benchmarks.driver.Wait;

/** Three Synod nodes with one log, each in its own JVM. They end with their {@link Scratch}. */
public final class ProcessCluster {
  /** How long it may take to write or to catch up on gigabytes. */
  public static final Duration PATIENCE = Duration.ofMinutes(10);

  private static final int FILL_PAYLOAD_BYTES = 16 << 10;
  private static final int FILL_OUTSTANDING = 64;

  private final List<NodeProcess> alive = new ArrayList<>();
  private Outcomes writes = Outcomes.NONE;

  /** Starts the nodes, each with a heap such as {@code 256m}. */
  public ProcessCluster(Scratch scratch, String heap, long snapshotLogBytes) {
    List<String> ids = List.of("n1", "n2", "n3");
    Ports ports = new Ports();
    String members =
        ids.stream()
            .map(id -> id + "=" + Ports.HOST + ":" + ports.next())
            .collect(Collectors.joining(","));
    for (String id : ids) {
      String directory = scratch.path().resolve(id).toString();
      ProcessBuilder command =
          scratch.java(
              // The JVM's own warnings would otherwise come between the node's answers.
              List.of("-Xmx" + heap, "-Xlog:disable", "-XX:+DisplayVMOutputToStderr"),
              System.getProperty("java.class.path"),
              NodeMain.class.getName(),
              List.of(id, members, directory, Long.toString(snapshotLogBytes)));
      alive.add(new NodeProcess(scratch, command));
    }
  }

  /** The nodes that run. */
  public List<NodeProcess> alive() {
    return List.copyOf(alive);
  }

  /** Waits for a leader. */
  public NodeProcess leader() {
    return Wait.forValue(
        "there is a leader", () -> alive.stream().filter(node -> node.status().leads()).findAny());
  }

  /** Waits for a leader, and returns another node. */
  public NodeProcess follower() {
    NodeProcess leader = leader();
    return alive.stream().filter(node -> !node.equals(leader)).findFirst().orElseThrow();
  }

  /** Kills a node. */
  public void kill(NodeProcess node) {
    alive.remove(node);
    node.kill();
  }

  /** Starts a killed node, and waits until it has opened its storage and its port. */
  public void restart(NodeProcess node) {
    node.restart();
    alive.add(node);
  }

  /** Writes at least {@code mib} in large commands, and returns how many MiB it came to. */
  public long fill(long mib) {
    NodeProcess leader = leader();
    long before = leader.applied();
    long commands = (mib << 20) / FILL_PAYLOAD_BYTES;
    leader.startLoad(FILL_OUTSTANDING, FILL_PAYLOAD_BYTES);
    Wait.until(mib + " MiB are written", PATIENCE, () -> leader.applied() - before >= commands);
    return (finishLoad(leader).completed() * FILL_PAYLOAD_BYTES) >> 20;
  }

  /** Ends a node's load, and checks that the nodes that run all hold every write so far. */
  public Outcomes finishLoad(NodeProcess node) {
    Outcomes outcomes = node.finishLoad();
    writes = writes.plus(outcomes);
    verify();
    return outcomes;
  }

  /** Waits until the nodes that run all hold every write so far. */
  public void verify() {
    Ledger.verify(
        () -> alive.stream().map(node -> node.status().state()).toList(), writes, PATIENCE);
  }
}
