package org.synod;

/** The request has had no effect and never will. It is safe to try again. */
public final class NotAppliedException extends PaxosException {
  private static final long serialVersionUID = 1L;

  /** Creates one whose message names the cause. */
  public NotAppliedException(String message) {
    super(message, null);
  }
}
