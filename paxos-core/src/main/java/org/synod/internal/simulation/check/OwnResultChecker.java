package org.synod.internal.simulation.check;

/** A proposal completes with what its own replica's state machine returned for that command. */
final class OwnResultChecker implements Checker {
  @Override
  public void on(long now, Event event) {
    if (event instanceof Event.Acknowledged done && done.call().kind() == Call.Kind.PROPOSE) {
      Receipt own = new Receipt(done.call().life(), done.index(), done.call().id());
      if (!own.equals(done.receipt())) {
        throw new Violation("own result: " + done + " should carry " + own);
      }
    }
  }
}
