package org.synod.internal.simulation.check;

import org.jspecify.annotations.Nullable;

/** A broken guarantee. */
public final class Violation extends AssertionError {
  private static final long serialVersionUID = 1L;

  public Violation(String message) {
    super(message);
  }

  public Violation(String message, @Nullable Throwable cause) {
    super(message, cause);
  }
}
