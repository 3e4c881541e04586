package org.synod.examples.kv.resp;

import java.io.ByteArrayOutputStream;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Optional;

/** Splits a command that was typed as one line, with redis-cli's rules for quotes. */
final class InlineWords {
  private final byte[] line;
  private final int end;
  private int at;

  private InlineWords(byte[] line, int end) {
    this.line = line;
    this.end = end;
  }

  /** The words of the line's first {@code length} bytes, unless its quotes do not match. */
  static Optional<List<byte[]>> split(byte[] line, int length) {
    return new InlineWords(line, length).words();
  }

  private Optional<List<byte[]>> words() {
    List<byte[]> words = new ArrayList<>();
    while (at < end) {
      if (atWordEnd()) {
        at++;
        continue;
      }
      ByteArrayOutputStream word = new ByteArrayOutputStream();
      while (!atWordEnd()) {
        byte next = line[at++];
        if (next != '"' && next != '\'') {
          word.write(next);
        } else if (!readQuoted(next, word)) {
          return Optional.empty();
        }
      }
      words.add(word.toByteArray());
    }
    return Optional.of(words);
  }

  private boolean readQuoted(byte quote, ByteArrayOutputStream word) {
    while (at < end) {
      byte next = line[at++];
      if (next == quote) {
        return atWordEnd();
      }
      boolean escapes = next == '\\' && at < end && (quote == '"' || line[at] == '\'');
      word.write(escapes ? readEscaped() : next);
    }
    return false;
  }

  private int readEscaped() {
    byte next = line[at++];
    if (next == 'x'
        && at + 1 < end
        && HexFormat.isHexDigit(line[at])
        && HexFormat.isHexDigit(line[at + 1])) {
      at += 2;
      return HexFormat.fromHexDigit(line[at - 2]) * 16 + HexFormat.fromHexDigit(line[at - 1]);
    }
    int known = "nrtba".indexOf(next);
    return known < 0 ? next : "\n\r\t\b\7".charAt(known);
  }

  private boolean atWordEnd() {
    return at == end || line[at] == ' ' || line[at] == '\t' || line[at] == '\r';
  }
}
