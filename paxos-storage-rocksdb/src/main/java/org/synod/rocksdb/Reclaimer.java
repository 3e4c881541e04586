package org.synod.rocksdb;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ExecutionException;
import org.synod.spi.DamagedDataException;
import org.synod.spi.Storage.Change;
import org.synod.spi.Storage.Put;
import org.synod.spi.Storage.Row;
import org.synod.spi.Storage.Table;

/**
 * Frees the files of trimmed entries. RocksDB deletes a file of values once compaction has dropped
 * the last key that points into it. Logs share those files, so a quiet log would keep a busy one's
 * dead values for ever; when such garbage outweighs the live entries, these are written again.
 */
final class Reclaimer {
  private static final int PAGE_BYTES = 1 << 20;

  private final Database database;
  private final Writer writer;
  private final NameSet held;
  private final long slackBytes;

  /** Garbage that moving could not free, because damaged rows hold on to it. */
  private long stuckBytes;

  Reclaimer(Database database, Writer writer, NameSet held, long slackBytes) {
    this.database = database;
    this.writer = writer;
    this.held = held;
    this.slackBytes = slackBytes;
  }

  /** Acts on trims, given in key order. */
  void reclaim(List<Span> trims) throws IOException, InterruptedException {
    if (trims.isEmpty()) {
      return;
    }
    compact(trims);
    stuckBytes = Math.min(stuckBytes, database.usage().garbage());
    if (isWasteful()) {
      // Often a few small logs are to blame, and the big ones can stay.
      moveLogs(true);
      if (isWasteful()) {
        moveLogs(false);
        stuckBytes = isWasteful() ? database.usage().garbage() : stuckBytes;
      }
    }
  }

  /** With this ratio, each byte that is moved frees at least two. */
  private boolean isWasteful() throws IOException {
    Database.Usage usage = database.usage();
    return usage.garbage() - stuckBytes > 2 * usage.live() + slackBytes;
  }

  private void compact(List<Span> spans) throws IOException {
    if (!spans.isEmpty()) {
      database.flush();
      database.compactEntries(spans.get(0).firstKey(), spans.get(spans.size() - 1).endKey());
    }
  }

  private void moveLogs(boolean onlySmall) throws IOException, InterruptedException {
    List<Span> moved = new ArrayList<>();
    for (String log : held.sorted()) {
      Span all = Span.all(log, Table.ENTRIES);
      if (!onlySmall || isSmall(all)) {
        for (Span rest = all; !rest.isEmpty(); ) {
          rest = movePage(rest);
        }
        moved.add(all);
      }
    }
    compact(moved);
  }

  private boolean isSmall(Span span) throws IOException {
    int limit = (int) (slackBytes / 16);
    try {
      return database.read(span, limit).stream().mapToLong(row -> row.value().remaining()).sum()
          < limit;
    } catch (DamagedDataException e) {
      return false;
    }
  }

  /** Writes the first rows of a span again, and returns what remains of it. */
  private Span movePage(Span span) throws IOException, InterruptedException {
    Watch watch = new Watch(span.log());
    onWriter(committer -> committer.watch(watch));
    List<Row> rows = new ArrayList<>();
    try {
      rows.addAll(database.read(span, PAGE_BYTES));
      return span.after(rows.isEmpty() ? span.to() : rows.get(rows.size() - 1).key());
    } catch (DamagedDataException e) {
      return span.after(firstDamagedKey(span));
    } finally {
      onWriter(committer -> rewrite(committer, span.log(), rows, watch));
    }
  }

  private static void rewrite(Committer committer, String log, List<Row> rows, Watch watch)
      throws IOException {
    committer.watch(null);
    List<Change> puts = new ArrayList<>();
    for (Row row : rows) {
      if (watch.isUnchanged(row.key())) {
        puts.add(new Put(Table.ENTRIES, row.key(), List.of(row.value())));
      }
    }
    if (!puts.isEmpty()) {
      committer.commit(List.of(Job.Write.of(log, puts)));
    }
  }

  /** Bisects, because RocksDB does not say at which key it failed. */
  private long firstDamagedKey(Span span) throws IOException {
    long low = span.from();
    long high = span.to();
    while (low < high) {
      long middle = low + (high - low) / 2;
      try {
        database.read(span.upTo(middle), 0);
        low = middle + 1;
      } catch (DamagedDataException e) {
        high = middle;
      }
    }
    return low;
  }

  private void onWriter(Job.Step step) throws IOException, InterruptedException {
    try {
      writer.submit(new Job.Exclusive(step)).get();
    } catch (ExecutionException e) {
      throw new IOException(e.getMessage(), e);
    }
  }
}
