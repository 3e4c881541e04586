package org.synod.rocksdb;

import java.io.Closeable;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;
import org.synod.spi.DamagedDataException;

/**
 * Append-only files for the values of large groups. RocksDB would write each of those bytes twice,
 * copy it several times and checksum it in software; here it is copied and written once. A segment
 * has no structure of its own: only what a {@link Pointer} in the database names counts.
 */
final class Segments {
  private static final String SUFFIX = ".segment";

  /** The JDK copies each transfer through a native buffer of its size. */
  private static final int TRANSFER_BYTES = 1 << 20;

  private final Path folder;
  private final ReadWriteLock readers = new ReentrantReadWriteLock();
  private volatile long current;

  Segments(Path folder) throws IOException {
    this.folder = folder;
    // Never an old one: its end may be torn.
    current = numbers().stream().mapToLong(Long::longValue).max().orElse(0) + 1;
  }

  Path folder() {
    return folder;
  }

  Path file(long segment) {
    return folder.resolve(String.format(Locale.ROOT, "%06d%s", segment, SUFFIX));
  }

  List<Long> numbers() throws IOException {
    return Disk.list(folder).stream()
        .filter(name -> name.matches("\\d{6,18}\\" + SUFFIX))
        .map(name -> Long.valueOf(name.substring(0, name.length() - SUFFIX.length())))
        .toList();
  }

  /** The segment that takes new values. Every pointer into an earlier one is committed. */
  long current() {
    return current;
  }

  /** Only for the writer's thread, between two groups. */
  void advance() {
    long next = current + 1;
    current = next;
  }

  /** Keeps every segment until the result is closed. Call it before reading any pointer. */
  Reading reading() {
    readers.readLock().lock();
    return new Reading();
  }

  /** Deletes a segment to which the database no longer points. */
  void delete(long segment) throws IOException {
    // Waits for the reads in progress, which may hold older pointers.
    readers.writeLock().lock();
    try {
      Files.deleteIfExists(file(segment));
    } finally {
      readers.writeLock().unlock();
    }
  }

  /** Follows the pointers of one read. */
  final class Reading implements Closeable {
    private @Nullable RandomAccessFile open;
    private long openSegment;

    private Reading() {}

    byte[] value(Pointer pointer) throws IOException {
      RandomAccessFile in = open(pointer.segment());
      in.seek(pointer.offset());
      byte[] value = new byte[pointer.length()];
      for (int at = 0; at < value.length; ) {
        int count = in.read(value, at, Math.min(TRANSFER_BYTES, value.length - at));
        if (count < 0) {
          throw new DamagedDataException(file(pointer.segment()) + " is cut short");
        }
        at += count;
      }
      CRC32C crc = new CRC32C();
      crc.update(value);
      if ((int) crc.getValue() != pointer.checksum()) {
        throw new DamagedDataException(
            file(pointer.segment()) + " has a damaged value at offset " + pointer.offset());
      }
      return value;
    }

    private RandomAccessFile open(long segment) throws IOException {
      if (open == null || openSegment != segment) {
        closeFile();
        try {
          open = new RandomAccessFile(file(segment).toFile(), "r");
        } catch (FileNotFoundException e) {
          // It is also thrown for too many open files, which is no damage.
          if (Files.notExists(file(segment))) {
            throw new DamagedDataException(file(segment) + " is missing", e);
          }
          throw e;
        }
        openSegment = segment;
      }
      return open;
    }

    private void closeFile() throws IOException {
      if (open != null) {
        open.close();
        open = null;
      }
    }

    @Override
    public void close() throws IOException {
      readers.readLock().unlock();
      closeFile();
    }
  }
}
