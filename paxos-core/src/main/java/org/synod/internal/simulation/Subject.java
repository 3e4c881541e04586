package org.synod.internal.simulation;

import java.util.function.Supplier;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;
import org.synod.StateMachine;

/** A user's state machine and commands, which a run carries along and compares between replicas. */
public interface Subject {
  /** A fresh state machine, with the way to look at it. */
  record Instance(StateMachine<?> machine, Supplier<@Nullable Object> state) {}

  /** Makes a state machine for one life of one replica. */
  Instance create();

  /** Makes a command from these random numbers alone. */
  byte[] command(RandomGenerator random);
}
