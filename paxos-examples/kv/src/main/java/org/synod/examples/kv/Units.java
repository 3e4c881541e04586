package org.synod.examples.kv;

import java.time.Duration;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Durations and sizes as they are written in flags. */
final class Units {
  private static final Pattern DURATION = Pattern.compile("([0-9]{1,9}(?:\\.[0-9]+)?) *(ms|s|m)");
  private static final Pattern SIZE = Pattern.compile("([0-9]{1,18}) *(?:([kmg])(?:i?b)?|b)?");

  private Units() {}

  static Duration duration(String text) {
    Matcher parts = match(DURATION, text, "a duration such as 500ms or 2s");
    int unitMillis =
        switch (parts.group(2)) {
          case "ms" -> 1;
          case "s" -> 1000;
          default -> 60_000;
        };
    return Duration.ofMillis(Math.round(Double.parseDouble(parts.group(1)) * unitMillis));
  }

  static Size size(String text) {
    Matcher parts = match(SIZE, text, "a size such as 65536, 512k, 64m or 1g");
    int shift = parts.group(2) == null ? 0 : 10 * (1 + "kmg".indexOf(parts.group(2)));
    long count = Long.parseLong(parts.group(1));
    if (count == 0 || count > Long.MAX_VALUE >> shift) {
      throw new IllegalArgumentException("the size '" + text + "' is out of range");
    }
    return new Size(count << shift);
  }

  private static Matcher match(Pattern pattern, String text, String expected) {
    Matcher parts = pattern.matcher(text.strip().toLowerCase(Locale.ROOT));
    if (!parts.matches()) {
      throw new IllegalArgumentException("'" + text + "' is not " + expected);
    }
    return parts;
  }

  record Size(long bytes) {}
}
