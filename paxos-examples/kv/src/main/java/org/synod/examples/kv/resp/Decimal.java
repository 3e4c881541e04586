package org.synod.examples.kv.resp;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.util.OptionalLong;

/** Integers as Redis reads them: 64 bits, with no plus sign, leading zero or space. */
public final class Decimal {
  private Decimal() {}

  public static OptionalLong parse(byte[] text) {
    return parse(text, 0, text.length);
  }

  static OptionalLong parse(byte[] text, int from, int to) {
    if (from >= to || to - from > 20) {
      return OptionalLong.empty();
    }
    int first = text[from] == '-' ? from + 1 : from;
    if (first == to || text[first] == '+' || (text[first] == '0' && to - from > 1)) {
      return OptionalLong.empty();
    }
    try {
      return OptionalLong.of(Long.parseLong(new String(text, from, to - from, US_ASCII)));
    } catch (NumberFormatException e) {
      return OptionalLong.empty();
    }
  }

  public static byte[] format(long number) {
    return Long.toString(number).getBytes(US_ASCII);
  }
}
