package org.synod.rocksdb;

import java.util.ArrayList;
import java.util.List;
import org.synod.spi.Storage.Table;

/**
 * Remembers which entries of a log changed while some were being read to be written again, so that
 * the old values cannot overwrite newer ones or undo a trim. Only the writer's thread uses it.
 */
final class Watch {
  private static final int MAX_SPANS = 64;

  private final String log;
  private final List<Span> changed = new ArrayList<>();

  Watch(String log) {
    this.log = log;
  }

  void changed(String changedLog, long from, long to) {
    if (!log.equals(changedLog)) {
      return;
    }
    Span span = new Span(log, Table.ENTRIES, from, to);
    if (changed.size() == MAX_SPANS) {
      // Too wide is safe: those rows only stay where they are.
      span = span.widenedTo(changed.remove(MAX_SPANS - 1));
    }
    changed.add(span);
  }

  boolean isUnchanged(long key) {
    return changed.stream().noneMatch(span -> span.contains(key));
  }
}
