package org.synod.spi;

import java.io.IOException;

/** Stored bytes are missing, or are not the ones that were written. */
public final class DamagedDataException extends IOException {
  private static final long serialVersionUID = 1L;

  /** Creates one whose message says what is damaged. */
  public DamagedDataException(String message) {
    super(message);
  }

  /** Creates one whose message says what is damaged, with the error that showed it. */
  public DamagedDataException(String message, Throwable cause) {
    super(message, cause);
  }
}
