package org.synod.rocksdb;

import java.nio.file.Path;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;
import org.rocksdb.WriteBatch;
import org.rocksdb.WriteOptions;

/** How a storage is opened. Only tests change {@code memtableBytes} and {@code commit}. */
record Settings(
    Path directory,
    boolean creates,
    boolean setAside,
    @Nullable Path nativeFolder,
    long memtableBytes,
    Commit commit) {

  /** The call that writes and syncs a group, where tests put a failing or hanging disk. */
  interface Commit {
    void write(RocksDB db, WriteOptions options, WriteBatch batch) throws RocksDBException;
  }

  static Settings at(Path directory) {
    Path absolute = Objects.requireNonNull(directory, "directory").toAbsolutePath();
    return new Settings(absolute, true, true, null, Tuning.MEMTABLE_BYTES, RocksDB::write);
  }

  boolean setsAside() {
    return creates && setAside;
  }

  Settings existingOnly() {
    return new Settings(directory, false, setAside, nativeFolder, memtableBytes, commit);
  }

  Settings withSetAside(boolean value) {
    return new Settings(directory, creates, value, nativeFolder, memtableBytes, commit);
  }

  Settings withNativeFolder(Path value) {
    return new Settings(directory, creates, setAside, value, memtableBytes, commit);
  }

  Settings withMemtableBytes(long value) {
    return new Settings(directory, creates, setAside, nativeFolder, value, commit);
  }

  Settings withCommit(Commit value) {
    return new Settings(directory, creates, setAside, nativeFolder, memtableBytes, value);
  }
}
