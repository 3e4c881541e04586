package org.synod.examples.benchmarks.driver;

/** What a {@link ClosedLoop} does over and over. */
@FunctionalInterface
public interface Operation {
  /**
   * Prepares one caller's part. Each run of the result starts one operation without waiting for it,
   * and the outcome goes to the caller exactly once, from any thread.
   */
  Runnable bind(ClosedLoop.Caller caller);
}
