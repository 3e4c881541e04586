package org.synod.internal.simulation.check;

/** Guards one guarantee. */
interface Checker {
  /**
   * Takes the next event of the run.
   *
   * @throws Violation if the run has now broken the guarantee
   */
  void on(long now, Event event);
}
