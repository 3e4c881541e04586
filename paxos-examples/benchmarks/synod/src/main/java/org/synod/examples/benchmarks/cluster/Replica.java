package org.synod.examples.benchmarks.cluster;

import java.util.function.Supplier;
import org.synod.LogStatus;
import org.synod.ReadMode;
import org.synod.ReplicatedLog;
import org.synod.examples.benchmarks.driver.Ledger;
import org.synod.examples.benchmarks.driver.Operation;

/** One node's copy of a log, and the operations that can be started there. */
public record Replica(String id, ReplicatedLog<?> log, Ledger ledger) {
  /** Writes that complete when applied here. */
  public Operation proposals() {
    return caller -> () -> caller.follow(log.propose(caller.payload()));
  }

  /** Writes that complete when chosen. */
  public Operation appends() {
    return caller -> () -> caller.follow(log.append(caller.payload()));
  }

  /** Reads of the ledger's count. */
  public Operation reads(ReadMode mode) {
    Supplier<Long> query = ledger::count;
    return caller -> () -> caller.follow(log.read(mode, query));
  }

  /** Whether this is the serving leader. */
  public boolean leads() {
    return log.status().role() == LogStatus.Role.LEADER;
  }
}
