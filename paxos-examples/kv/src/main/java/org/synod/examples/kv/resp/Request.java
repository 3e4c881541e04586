package org.synod.examples.kv.resp;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.US_ASCII;

import java.util.List;
import java.util.Locale;

/**
 * One command of a client.
 *
 * @param name in upper case
 * @param args what follows the name; the arrays never change
 */
public record Request(String name, List<byte[]> args, long weight) implements Incoming {
  /** The most that a request may weigh. */
  public static final int MAX_BYTES = 8 << 20;

  /** What each word weighs beyond its bytes, so that many empty ones are not free. */
  static final int WORD_OVERHEAD = 48;

  private static final int MAX_KEYWORD_BYTES = 128;

  /** An argument as text, a character for each byte. */
  public String text(int index) {
    return new String(args.get(index), ISO_8859_1);
  }

  /** A word in the form in which names and options are compared. */
  public static String keyword(byte[] word) {
    int length = Math.min(word.length, MAX_KEYWORD_BYTES);
    return new String(word, 0, length, US_ASCII).toUpperCase(Locale.ROOT);
  }
}
