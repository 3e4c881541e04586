package org.synod.rocksdb;

import java.io.Closeable;
import java.io.IOException;
import java.io.InputStream;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.OptionalLong;
import java.util.zip.CRC32C;

/**
 * A file with the number of the last acknowledged group. It tells a torn write, which nobody relied
 * on, from a write-ahead log that has lost its end. It is written after each group's sync and is
 * itself synced only now and then, so it can be behind after a power cut but never ahead.
 */
final class Witness implements Closeable {
  private static final int BYTES = Long.BYTES + Integer.BYTES;

  private final RandomAccessFile file;
  private final ByteBuffer content = ByteBuffer.allocate(BYTES);
  private final CRC32C crc = new CRC32C();
  private volatile boolean unsynced;

  Witness(Path path) throws IOException {
    file = new RandomAccessFile(path.toFile(), "rw");
  }

  /** The recorded number, or nothing if the file is missing or damaged. */
  static OptionalLong read(Path path) throws IOException {
    try (InputStream in = Files.newInputStream(path)) {
      ByteBuffer content = ByteBuffer.wrap(in.readNBytes(BYTES));
      return content.limit() == BYTES
              && content.getInt(Long.BYTES) == checksum(new CRC32C(), content.array())
          ? OptionalLong.of(content.getLong(0))
          : OptionalLong.empty();
    } catch (NoSuchFileException e) {
      return OptionalLong.empty();
    }
  }

  void record(long group) throws IOException {
    content.putLong(0, group);
    content.putInt(Long.BYTES, checksum(crc, content.array()));
    file.seek(0);
    file.write(content.array());
    unsynced = true;
  }

  /** May run beside {@link #record}. */
  void sync() throws IOException {
    if (unsynced) {
      unsynced = false;
      try {
        file.getFD().sync();
      } catch (IOException e) {
        unsynced = true;
        throw e;
      }
    }
  }

  /** For tests: whether a sync has begun since the last {@link #record}. */
  boolean isSynced() {
    return !unsynced;
  }

  @Override
  public void close() throws IOException {
    try (file) {
      sync();
    }
  }

  private static int checksum(CRC32C crc, byte[] content) {
    crc.reset();
    crc.update(content, 0, Long.BYTES);
    return (int) crc.getValue();
  }
}
