package org.synod.internal.runtime;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.random.RandomGenerator;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A node's time, chance and threads: real ones in a service, simulated ones in the simulator. */
public interface Environment {
  /** A monotonic clock that is never negative. */
  long nanoTime();

  /** Used on the protocol thread only. */
  RandomGenerator random();

  /** Runs tasks one at a time, in order. They never block. */
  Executor protocol();

  /**
   * Like {@link #protocol}, but the calling thread may be borrowed to run the task and a few more.
   * For the node's own threads, when they hold no lock and have nothing more urgent to do.
   */
  default void runProtocolHere(Runnable task) {
    protocol().execute(task);
  }

  /** Runs a task on the protocol thread after a delay. Called on that thread. */
  void schedule(long delayNanos, Runnable task);

  /** Runs state machines, in any order and maybe at once. */
  Executor appliers();

  /** Runs listeners, readers and snapshot files, in any order and maybe at once. */
  Executor background();

  /** Where a replica reports its troubles. Simulated troubles stay out of the real log. */
  default Logger logger(Class<?> source) {
    return LoggerFactory.getLogger(source);
  }

  /** Waits for a future that never fails, unless the caller is a thread that it may depend on. */
  void await(CompletableFuture<?> future);

  /**
   * Runs {@code last} once {@code after} is done, ends the threads and waits for them if it can.
   */
  void shutDown(CompletableFuture<?> after, Runnable last);
}
