package org.synod.examples.benchmarks.driver;

/**
 * How some operations ended.
 *
 * @param completed how many were acknowledged
 * @param failed how many were not; a failed write may still have been applied
 */
public record Outcomes(long completed, long failed) {
  /** No operations. */
  public static final Outcomes NONE = new Outcomes(0, 0);

  /** These and {@code more}. */
  public Outcomes plus(Outcomes more) {
    return new Outcomes(completed + more.completed, failed + more.failed);
  }
}
