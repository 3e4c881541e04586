package org.synod.rocksdb;

import java.io.Closeable;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;
import org.synod.spi.Storage.Change;
import org.synod.spi.Storage.Put;
import org.synod.spi.Storage.Remove;
import org.synod.spi.Storage.Table;

/**
 * Makes a group of writes durable, as one synced RocksDB batch. The large values of a large group
 * go to a segment first. Only the writer's thread uses it.
 */
final class Committer implements Closeable {
  /** Below this, a pointer costs about as much as the value. */
  private static final int LARGE_VALUE_BYTES = 2 << 10;

  /** Below this many bytes of large values, a second sync costs more than RocksDB's handling. */
  static final int LARGE_GROUP_BYTES = 64 << 10;

  private final Database database;
  private final NameSet held;
  private final Witness witness;
  private final Backlog backlog;
  private final SegmentWriter segment;
  private final Batch batch;
  private final Set<String> newLogs = new HashSet<>();
  private final List<Span> trims = new ArrayList<>();
  private long lastGroup;
  private @Nullable Move move;
  private boolean broken;

  Committer(Settings settings, Rows rows, NameSet held, Witness witness, Backlog backlog)
      throws IOException {
    this.database = rows.database();
    this.held = held;
    this.witness = witness;
    this.backlog = backlog;
    lastGroup = Recovery.lastGroup(database);
    witness.record(lastGroup);
    segment = new SegmentWriter(rows.segments(), 2 * settings.memtableBytes());
    batch = new Batch(database, settings.commit());
  }

  void commit(List<Job.Write> group) throws IOException {
    broken = true;
    long bytes = 0;
    for (int i = 0; i < group.size(); i++) {
      Job.Write write = group.get(i);
      bytes += write.bytes();
      if (!held.contains(write.log())) {
        newLogs.add(write.log());
      }
    }
    if (!newLogs.isEmpty()) {
      // Before the rows: a log that is not named here would not be marked as lost.
      held.addAll(newLogs);
      newLogs.clear();
    }
    boolean large = bytes >= LARGE_GROUP_BYTES && largeValueBytes(group) >= LARGE_GROUP_BYTES;
    database.run(db -> write(db, group, large));
    witness.record(++lastGroup);
    backlog.add(bytes, trims);
    trims.clear();
    broken = false;
  }

  /** Whether a commit has failed, which leaves the end of the write-ahead log unknown. */
  boolean isBroken() {
    return broken;
  }

  /** Reports later changes of entries to {@code next}, in place of any earlier move. */
  void watch(@Nullable Move next) {
    move = next;
  }

  /** Drops the name of a log that has no rows left. */
  void forget(String log) throws IOException {
    batch.forget(log);
    held.removeAll(List.of(log));
  }

  private void write(RocksDB db, List<Job.Write> group, boolean large)
      throws RocksDBException, IOException {
    if (large) {
      segment.begin();
    }
    for (int i = 0; i < group.size(); i++) {
      Job.Write write = group.get(i);
      for (int j = 0; j < write.changes().size(); j++) {
        add(write.log(), write.changes().get(j), large);
      }
    }
    if (large) {
      segment.sync();
    }
    batch.commit(db, lastGroup + 1);
  }

  private void add(String log, Change change, boolean large) throws RocksDBException, IOException {
    if (change instanceof Put put) {
      if (large && isLargeValue(put)) {
        batch.putPointer(log, put.key(), segment.append(put.parts()));
      } else {
        batch.put(log, put);
      }
      if (move != null && put.table() == Table.ENTRIES) {
        move.changed(log, put.key(), put.key());
      }
    } else if (change instanceof Remove remove) {
      remove(new Span(log, remove.table(), remove.from(), remove.to()));
    }
  }

  private void remove(Span span) throws RocksDBException, IOException {
    if (span.isEmpty()) {
      return;
    }
    batch.remove(span);
    if (span.table() == Table.ENTRIES) {
      trims.add(span);
      if (move != null) {
        move.changed(span.log(), span.from(), span.to());
      }
    }
  }

  private static long largeValueBytes(List<Job.Write> group) {
    long bytes = 0;
    for (int i = 0; i < group.size(); i++) {
      List<Change> changes = group.get(i).changes();
      for (int j = 0; j < changes.size(); j++) {
        if (changes.get(j) instanceof Put put && isLargeValue(put)) {
          bytes += Job.Write.sizeOf(put);
        }
      }
    }
    return bytes;
  }

  private static boolean isLargeValue(Put put) {
    return put.table() == Table.ENTRIES && Job.Write.sizeOf(put) >= LARGE_VALUE_BYTES;
  }

  @Override
  public void close() throws IOException {
    batch.close();
    segment.close();
  }
}
