package org.synod.rocksdb;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.SortedSet;
import java.util.TreeSet;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import org.rocksdb.ColumnFamilyHandle;
import org.rocksdb.CompactRangeOptions;
import org.rocksdb.FlushOptions;
import org.rocksdb.ReadOptions;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;
import org.rocksdb.RocksIterator;
import org.rocksdb.Slice;
import org.rocksdb.Status;
import org.rocksdb.WALRecoveryMode;
import org.synod.spi.DamagedDataException;
import org.synod.spi.Storage.Row;
import org.synod.spi.Storage.Table;

/**
 * An open RocksDB database. A native call on a closed one would crash the JVM, so every call goes
 * through {@link #call}, which {@link #close} waits for.
 */
final class Database implements AutoCloseable {
  enum Mode {
    CREATE,
    /** Changes no file, and stops at a torn tail. */
    INSPECT,
    USE
  }

  interface Call<T> {
    T on(RocksDB db) throws RocksDBException, IOException;
  }

  interface Action {
    void on(RocksDB db) throws RocksDBException, IOException;
  }

  /** The bytes in the files of entry values. */
  record Usage(long live, long garbage) {}

  private final Path path;
  private final Tuning tuning;
  private final RocksDB rocks;
  private final List<ColumnFamilyHandle> families;
  private final ReentrantReadWriteLock gate = new ReentrantReadWriteLock();
  private boolean closed;

  private Database(Path path, Tuning tuning, RocksDB rocks, List<ColumnFamilyHandle> families) {
    this.path = path;
    this.tuning = tuning;
    this.rocks = rocks;
    this.families = families;
  }

  static Database open(Path path, Mode mode, long memtableBytes) throws IOException {
    Tuning tuning = new Tuning(memtableBytes);
    List<ColumnFamilyHandle> families = new ArrayList<>();
    try {
      RocksDB rocks;
      if (mode == Mode.INSPECT) {
        tuning.database().setWalRecoveryMode(WALRecoveryMode.PointInTimeRecovery);
        rocks =
            RocksDB.openReadOnly(tuning.database(), path.toString(), tuning.families(), families);
      } else {
        boolean create = mode == Mode.CREATE;
        tuning.database().setCreateIfMissing(create).setCreateMissingColumnFamilies(create);
        rocks = RocksDB.open(tuning.database(), path.toString(), tuning.families(), families);
      }
      return new Database(path, tuning, rocks, families);
    } catch (RocksDBException e) {
      tuning.close();
      throw translate(path, e);
    }
  }

  /** Only for use inside {@link #call} or {@link #run}. */
  ColumnFamilyHandle family(Table table) {
    return families.get(table == Table.ENTRIES ? 1 : 0);
  }

  <T> T call(Call<T> call) throws IOException {
    gate.readLock().lock();
    try {
      if (closed) {
        throw new IOException("the database in " + path + " is closed");
      }
      return call.on(rocks);
    } catch (RocksDBException e) {
      throw translate(path, e);
    } finally {
      gate.readLock().unlock();
    }
  }

  void run(Action action) throws IOException {
    call(
        db -> {
          action.on(db);
          return true;
        });
  }

  /** Reads as {@link org.synod.spi.Storage#read} says. */
  List<Row> read(Span span, int maxBytes) throws IOException {
    List<Row> rows = new ArrayList<>();
    if (span.isEmpty()) {
      return rows;
    }
    try {
      run(db -> scan(db, span, maxBytes, rows));
    } catch (DamagedDataException e) {
      if (rows.isEmpty()) {
        throw new DamagedDataException(
            "log '%s' has a damaged %s row at or after key %d: %s"
                .formatted(span.log(), span.table(), span.from(), e.getMessage()),
            e);
      }
    }
    return rows;
  }

  private void scan(RocksDB db, Span span, int maxBytes, List<Row> into) throws RocksDBException {
    // An iterator loads the value of each row it stops on, so it must never overshoot.
    try (Slice end = new Slice(span.endKey());
        ReadOptions options = new ReadOptions();
        RocksIterator rows =
            db.newIterator(family(span.table()), options.setIterateUpperBound(end))) {
      long bytes = 0;
      for (rows.seek(span.firstKey()); rows.isValid(); rows.next()) {
        byte[] value = rows.value();
        into.add(new Row(Keys.number(rows.key()), ByteBuffer.wrap(value)));
        bytes += value.length;
        if (bytes >= maxBytes) {
          return;
        }
      }
      rows.status();
    }
  }

  /** Whether a log has a row, counting a damaged one. */
  boolean hasRows(String log) throws IOException {
    try {
      for (Table table : Table.values()) {
        if (!read(Span.all(log, table), 0).isEmpty()) {
          return true;
        }
      }
      return false;
    } catch (DamagedDataException e) {
      return true;
    }
  }

  /** The logs that have a row in a table other than the entries. */
  SortedSet<String> logsWithState() throws IOException {
    return call(
        db -> {
          SortedSet<String> logs = new TreeSet<>();
          try (RocksIterator rows = db.newIterator(family(Table.STATE))) {
            for (rows.seek(Keys.beforeRows()); rows.isValid(); ) {
              String log = Keys.log(rows.key());
              logs.add(log);
              rows.seek(Keys.afterRows(log));
            }
            rows.status();
          }
          return logs;
        });
  }

  /** Writes the memtables to files and waits for that. */
  void flush() throws IOException {
    run(
        db -> {
          try (FlushOptions options = new FlushOptions()) {
            db.flush(options.setWaitForFlush(true).setAllowWriteStall(true), families);
          }
        });
  }

  /** Drops dead keys of entries in this key range, and with them the files that hold no others. */
  void compactEntries(byte[] first, byte[] end) throws IOException {
    run(
        db -> {
          try (CompactRangeOptions options = new CompactRangeOptions()) {
            options.setExclusiveManualCompaction(false).setAllowWriteStall(true);
            db.compactRange(family(Table.ENTRIES), first, end, options);
          }
        });
  }

  Usage usage() throws IOException {
    return call(
        db -> {
          ColumnFamilyHandle entries = family(Table.ENTRIES);
          long all = db.getLongProperty(entries, "rocksdb.live-blob-file-size");
          long garbage = db.getLongProperty(entries, "rocksdb.live-blob-file-garbage-size");
          return new Usage(all - garbage, garbage);
        });
  }

  @Override
  public void close() {
    gate.readLock().lock();
    try {
      if (closed) {
        return;
      }
      // Ends a flush or compaction that a caller is waiting for.
      rocks.cancelAllBackgroundWork(false);
    } finally {
      gate.readLock().unlock();
    }
    gate.writeLock().lock();
    try {
      if (!closed) {
        closed = true;
        families.forEach(ColumnFamilyHandle::close);
        rocks.close();
        tuning.close();
      }
    } finally {
      gate.writeLock().unlock();
    }
  }

  private static IOException translate(Path path, RocksDBException e) {
    String message = "RocksDB in " + path + ": " + e.getMessage();
    return isDamage(e) ? new DamagedDataException(message, e) : new IOException(message, e);
  }

  /** Trouble that may pass, such as a full disk or too many open files, must not cost the data. */
  private static boolean isDamage(RocksDBException e) {
    String message = String.valueOf(e.getMessage());
    Status status = e.getStatus();
    if (message.contains("No such file or directory")) {
      return true;
    }
    // RocksDB wraps any error that it meets while loading the manifest in a corruption.
    return status != null
        && status.getCode() == Status.Code.Corruption
        && !message.contains("IO error");
  }
}
