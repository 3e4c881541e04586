package org.synod.rocksdb;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;
import org.rocksdb.WriteBatch;
import org.rocksdb.WriteOptions;
import org.synod.spi.Storage.Put;
import org.synod.spi.Storage.Table;

/**
 * Encodes changes into a RocksDB batch, through buffers that it reuses. One thread uses it, and
 * only inside {@link Database#run}.
 */
final class Batch implements AutoCloseable {
  /** Buffers up to this size are kept from one group to the next. */
  private static final int REUSED_BYTES = 1 << 20;

  /** Ends every record, so that a whole one never ends in zeros like a torn one. */
  private static final byte[] SEAL_VALUE = {-1, -1, -1, -1};

  private final Database database;
  private final Settings.Commit commit;
  private final ByteBuffer key = ByteBuffer.allocateDirect(Keys.MAX_BYTES);
  private final WriteOptions synced = new WriteOptions().setSync(true);

  /** For each log, a key above which it has no claim. Spares most puts the deletion of one. */
  private final Map<String, Long> lastClaims = new HashMap<>();

  private ByteBuffer value = ByteBuffer.allocateDirect(4096);
  private WriteBatch batch = new WriteBatch();

  Batch(Database database, Settings.Commit commit) {
    this.database = database;
    this.commit = commit;
  }

  void put(String log, Put put) throws RocksDBException, IOException {
    boolean entry = put.table() == Table.ENTRIES;
    int size = (int) Job.Write.sizeOf(put) + (entry ? 1 : 0);
    if (size > REUSED_BYTES) {
      // On the heap, where the collector frees it promptly.
      byte[] large = new byte[size];
      gather(put.parts(), entry, ByteBuffer.wrap(large));
      batch.put(database.family(put.table()), Keys.row(log, put.table(), put.key()), large);
    } else {
      if (size > value.capacity()) {
        value = ByteBuffer.allocateDirect(Integer.highestOneBit(size - 1) << 1);
      }
      gather(put.parts(), entry, value.clear());
      Keys.putRow(key.clear(), log, put.table(), put.key());
      batch.put(database.family(put.table()), key.flip(), value.flip());
    }
    if (entry && put.key() <= lastClaim(log)) {
      batch.delete(Keys.claim(log, put.key()));
    }
  }

  void putPointer(String log, long number, Pointer pointer) throws RocksDBException, IOException {
    Keys.putRow(key.clear(), log, Table.ENTRIES, number);
    batch.put(database.family(Table.ENTRIES), key.flip(), pointer.encode(value.clear()).flip());
    batch.put(Keys.putClaim(key.clear(), log, number).flip(), pointer.encode(value.clear()).flip());
    lastClaims.put(log, Math.max(number, lastClaim(log)));
  }

  void remove(Span span) throws RocksDBException, IOException {
    batch.deleteRange(database.family(span.table()), span.firstKey(), span.endKey());
    if (span.table() == Table.ENTRIES && span.from() <= lastClaim(span.log())) {
      batch.deleteRange(Keys.claim(span.log(), span.from()), Keys.claim(span.log(), span.to() + 1));
    }
  }

  /** Seals, writes and syncs what was added. */
  void commit(RocksDB db, long group) throws RocksDBException {
    batch.singleDelete(Keys.seal(group - 1));
    batch.put(Keys.seal(group), SEAL_VALUE);
    commit.write(db, synced, batch);
    if (batch.getDataSize() > REUSED_BYTES) {
      batch.close();
      batch = new WriteBatch();
    } else {
      batch.clear();
    }
  }

  /** Frees what is remembered of a log that has no rows left. */
  void forget(String log) {
    lastClaims.remove(log);
  }

  private long lastClaim(String log) throws IOException {
    Long known = lastClaims.get(log);
    if (known != null) {
      return known;
    }
    long[] last = {-1};
    database.scan(
        Table.STATE,
        Keys.claim(log, 0),
        Keys.claim(log, Long.MIN_VALUE),
        cursor -> {
          if (cursor.isValid()) {
            cursor.seekToLast();
            last[0] = cursor.isValid() ? Keys.number(cursor.key()) : Long.MAX_VALUE;
          }
        });
    lastClaims.put(log, last[0]);
    return last[0];
  }

  private static void gather(List<ByteBuffer> parts, boolean entry, ByteBuffer into) {
    int at = 0;
    for (int i = 0; i < parts.size(); i++) {
      ByteBuffer part = parts.get(i);
      into.put(at, part, part.position(), part.remaining());
      at += part.remaining();
    }
    into.position(at);
    if (entry) {
      into.put(Pointer.INLINE);
    }
  }

  @Override
  public void close() {
    batch.close();
    synced.close();
  }
}
