package org.synod.internal.simulation.check;

import java.util.HashSet;
import java.util.Set;
import org.synod.PaxosException;

/** A replica stops by itself only when its storage has let it down. */
final class FailureChecker implements Checker {
  private final Set<Life> injured = new HashSet<>();

  @Override
  public void on(long now, Event event) {
    if (event instanceof Event.Injured injury) {
      injured.add(injury.life());
    } else if (event instanceof Event.Failed failed) {
      Throwable root = failed.cause();
      while (root.getCause() != null) {
        root = root.getCause();
      }
      if (!injured.contains(failed.life()) || isBug(root)) {
        throw new Violation(
            "replica " + failed.life() + " failed by itself: " + failed.cause().getMessage(),
            failed.cause());
      }
    }
  }

  /** Even an injured replica must stop for its injury, and not trip over it. */
  private static boolean isBug(Throwable root) {
    return root instanceof Error
        || (root instanceof RuntimeException && !(root instanceof PaxosException));
  }
}
