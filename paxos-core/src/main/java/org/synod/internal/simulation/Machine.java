package org.synod.internal.simulation;

/**
 * The kind of state machine that every replica of a run has.
 *
 * @param snapshots whether it takes snapshots
 */
record Machine(Kind kind, boolean snapshots) {
  enum Kind {
    PLAIN,
    DURABLE,
    COMMUTATIVE
  }
}
