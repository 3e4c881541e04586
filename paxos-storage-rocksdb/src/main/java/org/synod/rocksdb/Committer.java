package org.synod.rocksdb;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.rocksdb.ColumnFamilyHandle;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;
import org.rocksdb.WriteBatch;
import org.rocksdb.WriteOptions;
import org.synod.spi.Storage.Change;
import org.synod.spi.Storage.Put;
import org.synod.spi.Storage.Remove;
import org.synod.spi.Storage.Table;

/** Turns a group of writes into one synced RocksDB batch. Only the writer's thread uses it. */
final class Committer implements AutoCloseable {
  /** Buffers up to this size are kept from one group to the next. */
  private static final int REUSED_BYTES = 2 << 20;

  /** Ends every record, so that a whole one never ends in zeros like a torn one. */
  private static final byte[] SEAL_VALUE = {-1, -1, -1, -1};

  private final Database database;
  private final NameSet held;
  private final Witness witness;
  private final Backlog backlog;
  private final Settings.Commit commit;
  private final ByteBuffer key = ByteBuffer.allocateDirect(Keys.MAX_BYTES);
  private final WriteOptions synced;
  private final Set<String> newLogs = new HashSet<>();
  private final List<Span> trims = new ArrayList<>();
  private ByteBuffer value = ByteBuffer.allocateDirect(4096);
  private WriteBatch batch;
  private long lastGroup;
  private @Nullable Watch watch;
  private boolean broken;

  Committer(
      Database database, NameSet held, Witness witness, Backlog backlog, Settings.Commit commit)
      throws IOException {
    this.database = database;
    this.held = held;
    this.witness = witness;
    this.backlog = backlog;
    this.commit = commit;
    lastGroup = Recovery.lastGroup(database);
    witness.record(lastGroup);
    synced = new WriteOptions().setSync(true);
    batch = new WriteBatch();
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
    database.run(db -> write(db, group));
    witness.record(++lastGroup);
    backlog.add(bytes, trims);
    trims.clear();
    if (bytes > 2 * Writer.GROUP_BYTES) {
      batch.close();
      batch = new WriteBatch();
    }
    broken = false;
  }

  /** Whether a commit has failed, which leaves the end of the write-ahead log unknown. */
  boolean isBroken() {
    return broken;
  }

  /** Reports later changes of entries to {@code next}, in place of any earlier watch. */
  void watch(@Nullable Watch next) {
    watch = next;
  }

  private void write(RocksDB db, List<Job.Write> group) throws RocksDBException {
    batch.clear();
    for (int i = 0; i < group.size(); i++) {
      Job.Write write = group.get(i);
      for (int j = 0; j < write.changes().size(); j++) {
        add(write.log(), write.changes().get(j));
      }
    }
    batch.singleDelete(Keys.seal(lastGroup));
    batch.put(Keys.seal(lastGroup + 1), SEAL_VALUE);
    commit.write(db, synced, batch);
  }

  private void add(String log, Change change) throws RocksDBException {
    if (change instanceof Put put) {
      put(log, put);
      if (watch != null && put.table() == Table.ENTRIES) {
        watch.changed(log, put.key(), put.key());
      }
    } else if (change instanceof Remove remove) {
      remove(new Span(log, remove.table(), remove.from(), remove.to()));
    }
  }

  private void put(String log, Put put) throws RocksDBException {
    ColumnFamilyHandle family = database.family(put.table());
    int size = (int) Job.Write.sizeOf(put);
    if (size > REUSED_BYTES) {
      // On the heap, where the collector frees it promptly.
      byte[] large = gather(put.parts(), ByteBuffer.allocate(size)).array();
      batch.put(family, Keys.row(log, put.table(), put.key()), large);
      return;
    }
    if (size > value.capacity()) {
      value = ByteBuffer.allocateDirect(Integer.highestOneBit(size - 1) << 1);
    }
    Keys.putRow(key.clear(), log, put.table(), put.key());
    batch.put(family, key.flip(), gather(put.parts(), value.clear()));
  }

  private void remove(Span span) throws RocksDBException {
    if (span.isEmpty()) {
      return;
    }
    batch.deleteRange(database.family(span.table()), span.firstKey(), span.endKey());
    if (span.table() == Table.ENTRIES) {
      trims.add(span);
      if (watch != null) {
        watch.changed(span.log(), span.from(), span.to());
      }
    }
  }

  private static ByteBuffer gather(List<ByteBuffer> parts, ByteBuffer into) {
    int at = 0;
    for (int i = 0; i < parts.size(); i++) {
      ByteBuffer part = parts.get(i);
      into.put(at, part, part.position(), part.remaining());
      at += part.remaining();
    }
    return into.limit(at);
  }

  @Override
  public void close() {
    batch.close();
    synced.close();
  }
}
