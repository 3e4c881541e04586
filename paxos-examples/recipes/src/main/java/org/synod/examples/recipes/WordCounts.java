package org.synod.examples.recipes;

import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import org.rocksdb.FlushOptions;
import org.rocksdb.Options;
import org.rocksdb.ReadOptions;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;
import org.rocksdb.RocksIterator;
import org.rocksdb.Snapshot;
import org.rocksdb.WriteBatch;
import org.rocksdb.WriteOptions;
import org.synod.DurableStateMachine;
import org.synod.SnapshotStateMachine;

/** Counts words in a RocksDB of its own. Each command is one word. */
final class WordCounts
    implements DurableStateMachine<Long>, SnapshotStateMachine<Long>, AutoCloseable {
  private static final byte[] INDEX = {0};
  private static final byte WORD = 1;

  private final Options options = new Options().setCreateIfMissing(true);

  // The replicated log is the write-ahead log: what a crash loses here is applied again.
  private final WriteOptions unlogged = new WriteOptions().setDisableWAL(true);
  private final RocksDB db;

  WordCounts(Path directory) throws RocksDBException {
    db = RocksDB.open(options, directory.toString());
  }

  @Override
  public Long apply(long index, ByteBuffer word) {
    long count = count(word.duplicate()) + 1;
    try (WriteBatch batch = new WriteBatch()) {
      batch.put(key(word), bytes(count));
      batch.put(INDEX, bytes(index)); // in the same batch, so the two can never disagree
      db.write(unlogged, batch);
      return count;
    } catch (RocksDBException e) {
      throw new IllegalStateException(e);
    }
  }

  @Override
  public long durableIndex() {
    try (FlushOptions flush = new FlushOptions().setWaitForFlush(true)) {
      db.flush(flush);
      return number(INDEX);
    } catch (RocksDBException e) {
      throw new IllegalStateException(e);
    }
  }

  long count(ByteBuffer word) {
    return number(key(word));
  }

  @Override
  public View capture() {
    Snapshot snapshot = db.getSnapshot();
    return new View() {
      /** Backwards, so that the index comes last and a restore that is cut short has none. */
      @Override
      public void writeTo(OutputStream stream) throws IOException {
        DataOutputStream out = new DataOutputStream(stream);
        try (ReadOptions frozen = new ReadOptions().setSnapshot(snapshot);
            RocksIterator rows = db.newIterator(frozen)) {
          for (rows.seekToLast(); rows.isValid(); rows.prev()) {
            out.writeInt(rows.key().length);
            out.write(rows.key());
            out.write(rows.value());
          }
          rows.status();
          out.writeInt(0);
        } catch (RocksDBException e) {
          throw new IOException(e);
        }
      }

      @Override
      public void close() {
        db.releaseSnapshot(snapshot);
      }
    };
  }

  @Override
  public void restore(InputStream stream) throws IOException {
    DataInputStream in = new DataInputStream(stream);
    try {
      db.deleteRange(unlogged, INDEX, new byte[] {WORD + 1});
      for (int length; (length = in.readInt()) > 0; ) {
        db.put(unlogged, in.readNBytes(length), in.readNBytes(Long.BYTES));
      }
    } catch (RocksDBException e) {
      throw new IOException(e);
    }
  }

  private long number(byte[] key) {
    try {
      byte[] value = db.get(key);
      return value == null ? 0 : ByteBuffer.wrap(value).getLong();
    } catch (RocksDBException e) {
      throw new IllegalStateException(e);
    }
  }

  private static byte[] key(ByteBuffer word) {
    return ByteBuffer.allocate(1 + word.remaining()).put(WORD).put(word).array();
  }

  private static byte[] bytes(long number) {
    return ByteBuffer.allocate(Long.BYTES).putLong(number).array();
  }

  /** Call it after the log is closed. */
  @Override
  public void close() {
    db.close();
    unlogged.close();
    options.close();
  }
}
