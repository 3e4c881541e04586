package org.synod.examples.benchmarks.cluster;

import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import java.util.function.Supplier;
import org.synod.LogOptions;
import org.synod.Members;
import org.synod.PaxosNode;
import org.synod.examples.benchmarks.driver.Ledger;
import org.synod.examples.benchmarks.driver.Outcomes;
import org.synod.examples.benchmarks.driver.Wait;

/** The replicas of one log of a {@link Cluster}. */
public final class Group {
  private final String name;
  private final Members founders;
  private final LogOptions options;
  private final Supplier<LedgerMachine> machines;
  private final Map<String, Replica> replicas = new TreeMap<>();
  private Outcomes writes = Outcomes.NONE;

  Group(String name, Members founders, LogOptions options, Supplier<LedgerMachine> machines) {
    this.name = name;
    this.founders = founders;
    this.options = options;
    this.machines = machines;
  }

  /** Opens the log on a node: join-only, unless the node is one of the founders. */
  public void openOn(PaxosNode node) {
    LedgerMachine machine = machines.get();
    LogOptions own = options.withJoinOnly(founders.address(node.id()).isEmpty());
    replicas.put(
        node.id(),
        new Replica(node.id(), node.open(name, founders, machine, own), machine.ledger()));
  }

  /** Leaves out from now on a replica that was removed or stopped. */
  public void forget(String id) {
    replicas.remove(id);
  }

  /** The replicas, by id. */
  public List<Replica> replicas() {
    return List.copyOf(replicas.values());
  }

  /** The replica on one node. */
  public Replica replica(String id) {
    return Objects.requireNonNull(replicas.get(id), id);
  }

  /** Waits for a leader. */
  public Replica leader() {
    return Wait.forValue(
        "log " + name + " has a leader",
        () -> replicas.values().stream().filter(Replica::leads).findAny());
  }

  /** Waits for a leader, and returns the others. */
  public List<Replica> followers() {
    Replica leader = leader();
    return replicas.values().stream().filter(replica -> !replica.equals(leader)).toList();
  }

  /** The writes given to {@link #verify} so far. */
  public Outcomes writes() {
    return writes;
  }

  /** Each replica's state. */
  public Collection<Ledger> ledgers() {
    return replicas.values().stream().map(Replica::ledger).toList();
  }

  /** Checks that every replica holds the same: the writes given before, and {@code more}. */
  public void verify(Outcomes more) {
    writes = writes.plus(more);
    Ledger.verify(ledgers(), writes);
  }
}
