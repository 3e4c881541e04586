package org.synod.rocksdb;

import static java.nio.file.StandardOpenOption.CREATE_NEW;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.OpenOption;
import java.nio.file.Path;
import java.util.List;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Appends values to the current segment, past the page cache where the file system allows: they are
 * seldom read. Each group starts on a new block, so no write touches what an earlier one synced.
 * Only the writer's thread uses it.
 */
final class SegmentWriter implements Closeable {
  private static final Logger LOG = LoggerFactory.getLogger(SegmentWriter.class);
  private static final int BLOCK = 4096;
  private static final int BUFFER_BYTES = 1 << 20;
  private static final byte[] PADDING = new byte[BLOCK];

  private final Segments segments;
  private final long segmentBytes;
  private final CRC32C crc = new CRC32C();
  private ByteBuffer buffer = ByteBuffer.allocate(0);
  private @Nullable FileChannel channel;
  private int writtenBytes;
  private boolean tryDirect = true;

  SegmentWriter(Segments segments, long segmentBytes) {
    this.segments = segments;
    this.segmentBytes = segmentBytes;
  }

  /** Starts a group. */
  void begin() throws IOException {
    if (channel == null) {
      buffer = ByteBuffer.allocateDirect(BUFFER_BYTES + BLOCK).alignedSlice(BLOCK);
    } else if (writtenBytes >= segmentBytes) {
      channel.close();
      segments.advance();
    } else {
      return;
    }
    Disk.createDirectories(segments.folder());
    channel = create(segments.file(segments.current()));
    writtenBytes = 0;
    Disk.syncDirectory(segments.folder());
  }

  Pointer append(List<ByteBuffer> parts) throws IOException {
    int offset = writtenBytes + buffer.position();
    crc.reset();
    for (int i = 0; i < parts.size(); i++) {
      ByteBuffer part = parts.get(i);
      for (int from = part.position(); from < part.limit(); ) {
        int at = buffer.position();
        int count = Math.min(part.limit() - from, buffer.remaining());
        crc.update(buffer.put(at, part, from, count).limit(at + count));
        buffer.limit(buffer.capacity());
        from += count;
        if (!buffer.hasRemaining()) {
          drain();
        }
      }
    }
    int length = writtenBytes + buffer.position() - offset;
    return new Pointer(segments.current(), offset, length, (int) crc.getValue());
  }

  /** Ends a group. Its pointers may be stored once this returns. */
  void sync() throws IOException {
    buffer.put(PADDING, 0, -buffer.position() & (BLOCK - 1));
    drain();
    channel().force(false);
  }

  private void drain() throws IOException {
    buffer.flip();
    while (buffer.hasRemaining()) {
      writtenBytes += channel().write(buffer, writtenBytes);
    }
    buffer.clear();
  }

  private FileChannel channel() {
    if (channel == null) {
      throw new IllegalStateException("no group was begun");
    }
    return channel;
  }

  private FileChannel create(Path file) throws IOException {
    FileChannel buffered = FileChannel.open(file, CREATE_NEW, WRITE);
    FileChannel direct = tryDirect ? openDirect(file) : null;
    tryDirect = direct != null;
    if (direct == null) {
      return buffered;
    }
    buffered.close();
    return direct;
  }

  private static @Nullable FileChannel openDirect(Path file) {
    try {
      if (BLOCK % Files.getFileStore(file).getBlockSize() != 0) {
        return null;
      }
      // By name, because a trimmed runtime may lack the module jdk.unsupported.
      Object direct =
          Class.forName("com.sun.nio.file.ExtendedOpenOption").getField("DIRECT").get(null);
      return FileChannel.open(file, WRITE, (OpenOption) direct);
    } catch (IOException | ReflectiveOperationException | RuntimeException e) {
      LOG.debug("No direct I/O for {}", file, e);
      return null;
    }
  }

  @Override
  public void close() throws IOException {
    if (channel != null) {
      channel.close();
    }
  }
}
