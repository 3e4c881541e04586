package org.synod.rocksdb;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ExecutionException;
import org.synod.spi.DamagedDataException;
import org.synod.spi.Storage.Row;
import org.synod.spi.Storage.Table;

/**
 * Frees the files of trimmed entries. A segment goes when its last claim has; RocksDB deletes one
 * of its blob files once compaction has dropped the last key that points into it. Logs share those
 * files, so a quiet log would keep a busy one's dead values for ever. When such garbage outweighs
 * the live entries, these are written again.
 */
final class Reclaimer {
  private static final int PAGE_BYTES = 1 << 20;

  /** For the pages that damaged rows cut short. */
  private static final int SPARE_PAGES = 16;

  /** A census of more claims than this is followed by a rest, to keep its share of a core small. */
  private static final long FREE_CLAIMS = 100_000;

  private static final long REST_NANOS_A_CLAIM = 20_000;

  private final Rows source;
  private final Writer writer;
  private final NameSet held;
  private final long slackBytes;
  private boolean metDamage;
  private long restUntilNanos = System.nanoTime();

  /** Garbage that moving could not free, because damaged rows hold on to it. */
  private long stuckBytes;

  Reclaimer(Rows source, Writer writer, NameSet held, long slackBytes) {
    this.source = source;
    this.writer = writer;
    this.held = held;
    this.slackBytes = slackBytes;
  }

  /** How long to wait before the next round; not positive if there is no need. */
  long restNanos() {
    return restUntilNanos - System.nanoTime();
  }

  /** Acts on trims, given in key order. */
  void reclaim(List<Span> trims) throws IOException, InterruptedException {
    if (trims.isEmpty()) {
      return;
    }
    Usage usage = free(trims);
    stuckBytes = Math.min(stuckBytes, usage.garbage());
    if (isWasteful(usage)) {
      // Often a few small logs are to blame, and the big ones can stay.
      usage = free(moveLogs(true, usage));
    }
    if (isWasteful(usage)) {
      metDamage = false;
      usage = free(moveLogs(false, usage));
      stuckBytes = metDamage ? usage.garbage() : 0;
    }
  }

  /** With this ratio, each byte that is moved frees at least two. */
  private boolean isWasteful(Usage usage) {
    return usage.garbage() - stuckBytes > 2 * usage.live() + slackBytes;
  }

  /** Deletes the files that changes in these spans have emptied, and returns what remains. */
  private Usage free(List<Span> spans) throws IOException {
    Database database = source.database();
    Census census = Census.take(database, source.segments());
    for (long segment : census.dead()) {
      source.segments().delete(segment);
    }
    if (!spans.isEmpty()) {
      database.flush();
      database.compactEntries(spans.get(0).firstKey(), spans.get(spans.size() - 1).endKey());
    }
    restUntilNanos = System.nanoTime() + (census.claims() - FREE_CLAIMS) * REST_NANOS_A_CLAIM;
    return census.usage().plus(database.usage());
  }

  private List<Span> moveLogs(boolean onlySmall, Usage usage)
      throws IOException, InterruptedException {
    long maxPages = (usage.live() + slackBytes) / PAGE_BYTES + SPARE_PAGES;
    List<Span> moved = new ArrayList<>();
    for (String log : held.sorted()) {
      Span all = Span.all(log, Table.ENTRIES);
      if (!onlySmall || isSmall(all)) {
        // Bounded, because a busy log may grow faster than it is moved.
        Span rest = all;
        for (long pages = 0; !rest.isEmpty() && pages < maxPages; pages++) {
          rest = movePage(rest);
        }
        moved.add(all);
      }
    }
    return moved;
  }

  private boolean isSmall(Span span) throws IOException {
    int limit = (int) (slackBytes / 16);
    try {
      return source.read(span, limit).stream().mapToLong(row -> row.value().remaining()).sum()
          < limit;
    } catch (DamagedDataException e) {
      return false;
    }
  }

  /** Writes the first rows of a span again, and returns what remains of it. */
  private Span movePage(Span span) throws IOException, InterruptedException {
    Move move = new Move(span.log());
    onWriter(move::begin);
    List<Row> rows = move.rows();
    try {
      rows.addAll(source.read(span, PAGE_BYTES));
      return span.after(rows.isEmpty() ? span.to() : rows.get(rows.size() - 1).key());
    } catch (DamagedDataException e) {
      metDamage = true;
      return span.after(firstDamagedKey(span));
    } finally {
      onWriter(move::finish);
    }
  }

  /** Bisects, because RocksDB does not say at which key it failed. */
  private long firstDamagedKey(Span span) throws IOException {
    long low = span.from();
    long high = span.to();
    while (low < high) {
      long middle = low + (high - low) / 2;
      try {
        source.read(span.upTo(middle), 0);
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
