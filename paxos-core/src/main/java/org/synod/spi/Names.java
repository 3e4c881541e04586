package org.synod.spi;

import java.util.Objects;

/** The rule for node ids and log names, which keeps them safe in files, metrics and log lines. */
public final class Names {
  private Names() {}

  /** Whether this is 1 to 100 of {@code A-Z a-z 0-9 . _ -}, starting with a letter or digit. */
  public static boolean isValid(String name) {
    for (int i = 0; i < name.length(); i++) {
      char c = name.charAt(i);
      boolean letterOrDigit = c < 128 && Character.isLetterOrDigit(c);
      if (!letterOrDigit && (i == 0 || ".-_".indexOf(c) < 0)) {
        return false;
      }
    }
    return !name.isEmpty() && name.length() <= 100;
  }

  /**
   * Returns {@code name} without spaces around it.
   *
   * @param what the kind of name, for the error
   * @throws IllegalArgumentException if it is not {@linkplain #isValid valid}
   */
  public static String check(String what, String name) {
    String stripped = Objects.requireNonNull(name, what).strip();
    if (!isValid(stripped)) {
      throw new IllegalArgumentException(
          what
              + " '"
              + printable(name)
              + "' must be 1 to 100 letters, digits, '.', '_' or '-', starting with a letter or digit");
    }
    return stripped;
  }

  /** Makes untrusted text fit for a log line: printable ASCII, and at most 300 characters. */
  public static String printable(String text) {
    String head = text.length() > 300 ? text.substring(0, 297) + "..." : text;
    return head.replaceAll("[^ -~]", "?");
  }
}
