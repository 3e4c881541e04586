package org.synod;

import org.jspecify.annotations.Nullable;

/** A failure of the log. The message names the cause. */
public sealed class PaxosException extends RuntimeException
    permits NotAppliedException, OutcomeUnknownException, LogTrimmedException {
  private static final long serialVersionUID = 1L;

  /** Creates one with a message and, if there is one, the error behind it. */
  public PaxosException(String message, @Nullable Throwable cause) {
    super(message, cause);
  }
}
