package org.synod.rocksdb;

import java.util.List;
import org.synod.spi.Storage.Table;

/** The rows of one table of one log with keys in {@code [from, to]}. */
record Span(String log, Table table, long from, long to) {
  /** Two spans between which all entries lie, since no name sorts outside of theirs. */
  static final List<Span> EVERY_LOG =
      List.of(all("0", Table.ENTRIES), all("z".repeat(100), Table.ENTRIES));

  Span {
    from = Math.max(from, 0);
  }

  static Span all(String log, Table table) {
    return new Span(log, table, 0, Long.MAX_VALUE);
  }

  boolean isEmpty() {
    return from > to;
  }

  boolean contains(long key) {
    return from <= key && key <= to;
  }

  Span after(long key) {
    return key >= to ? upTo(-1) : new Span(log, table, key + 1, to);
  }

  Span upTo(long key) {
    return new Span(log, table, from, key);
  }

  Span widenedTo(Span other) {
    return new Span(log, table, Math.min(from, other.from), Math.max(to, other.to));
  }

  byte[] firstKey() {
    return Keys.row(log, table, from);
  }

  /** The first database key past the span. Keys compare unsigned, so the overflow is harmless. */
  byte[] endKey() {
    return Keys.row(log, table, to + 1);
  }
}
