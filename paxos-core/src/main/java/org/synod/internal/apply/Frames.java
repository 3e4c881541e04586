package org.synod.internal.apply;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.util.Objects;
import java.util.zip.CRC32C;
import org.synod.spi.DamagedDataException;

/**
 * The format of a snapshot's blob: a head with the format's version, then frames of a length, a
 * checksum and data, and last a frame with no data. The checksum covers the blob's id and the
 * frame's offset too, so a frame in the wrong place is noticed like a changed byte.
 */
public final class Frames {
  private static final int MAGIC = 0x53594e4f;
  private static final int FORMAT = 1;
  private static final int FRAME_HEAD_BYTES = 8;
  private static final int MAX_FRAME_BYTES = 4 << 20;

  private Frames() {}

  private static int checksum(long id, long offset, byte[] bytes, int from, int length) {
    CRC32C crc = new CRC32C();
    crc.update(ByteBuffer.allocate(20).putLong(id).putLong(offset).putInt(length).flip());
    crc.update(bytes, from, length);
    return (int) crc.getValue();
  }

  /** Where framed bytes go. */
  public interface Sink {
    void write(ByteBuffer bytes) throws IOException;
  }

  /** Where framed bytes come from. It returns fewer only where they end. */
  public interface Source {
    byte[] read(long offset, int length) throws IOException;
  }

  /** Frames a stream. Closing it does nothing: only {@link #finish} ends the blob. */
  public static final class Writer extends OutputStream {
    private final Sink sink;
    private final long id;
    private final ByteBuffer frame;
    private long offset;

    public Writer(Sink sink, long id, int frameBytes) throws IOException {
      this.sink = sink;
      this.id = id;
      this.frame = ByteBuffer.allocate(FRAME_HEAD_BYTES + frameBytes).position(FRAME_HEAD_BYTES);
      sink.write(ByteBuffer.allocate(Long.BYTES).putInt(MAGIC).putInt(FORMAT).flip());
      offset = Long.BYTES;
    }

    @Override
    public void write(int value) throws IOException {
      frame.put((byte) value);
      if (!frame.hasRemaining()) {
        emit();
      }
    }

    @Override
    public void write(byte[] bytes, int from, int length) throws IOException {
      Objects.checkFromIndexSize(from, length, bytes.length);
      while (length > 0) {
        int part = Math.min(length, frame.remaining());
        frame.put(bytes, from, part);
        from += part;
        length -= part;
        if (!frame.hasRemaining()) {
          emit();
        }
      }
    }

    /** Ends the blob and returns its size. */
    public long finish() throws IOException {
      if (frame.position() > FRAME_HEAD_BYTES) {
        emit();
      }
      emit();
      return offset;
    }

    private void emit() throws IOException {
      int length = frame.position() - FRAME_HEAD_BYTES;
      frame
          .putInt(0, length)
          .putInt(4, checksum(id, offset, frame.array(), FRAME_HEAD_BYTES, length));
      sink.write(frame.flip());
      offset += FRAME_HEAD_BYTES + length;
      frame.clear().position(FRAME_HEAD_BYTES);
    }
  }

  /**
   * Reads frames back, and throws {@link DamagedDataException} before it hands out a wrong byte.
   */
  public static final class Reader extends InputStream {
    private final Source source;
    private final long id;
    private long offset;
    private boolean ended;
    private ByteBuffer frame = ByteBuffer.allocate(0);

    /** Starts at offset 0, or where another reader stood between two frames. */
    public Reader(Source source, long id, long offset) {
      this.source = source;
      this.id = id;
      this.offset = offset;
    }

    long offset() {
      return offset;
    }

    /** The data of the next frame, which is empty at the end. */
    byte[] nextFrame() throws IOException {
      if (offset == 0) {
        checkHead(ByteBuffer.wrap(take(Long.BYTES)));
      }
      long start = offset;
      ByteBuffer head = ByteBuffer.wrap(take(FRAME_HEAD_BYTES));
      int length = head.getInt();
      if (length < 0 || length > MAX_FRAME_BYTES) {
        throw damaged();
      }
      byte[] data = length == 0 ? new byte[0] : take(length);
      if (head.getInt() != checksum(id, start, data, 0, length)) {
        throw damaged();
      }
      return data;
    }

    /**
     * Only an export can truly be newer: a stored blob is named by a row, whose format is checked.
     */
    private void checkHead(ByteBuffer head) throws DamagedDataException {
      if (head.getInt() != MAGIC) {
        throw damaged();
      }
      int format = head.getInt();
      if (format != FORMAT) {
        throw new DamagedDataException(
            "the snapshot has format "
                + format
                + ", and this version of Synod reads only format "
                + FORMAT
                + ": it is newer, or damaged");
      }
    }

    private byte[] take(int length) throws IOException {
      byte[] bytes = source.read(offset, length);
      if (bytes.length != length) {
        throw damaged();
      }
      offset += length;
      return bytes;
    }

    private DamagedDataException damaged() {
      return new DamagedDataException("the snapshot is damaged at or before byte " + offset);
    }

    private boolean fill() throws IOException {
      if (!frame.hasRemaining() && !ended) {
        frame = ByteBuffer.wrap(nextFrame());
        ended = !frame.hasRemaining();
      }
      return !ended;
    }

    @Override
    public int read() throws IOException {
      return fill() ? frame.get() & 0xff : -1;
    }

    @Override
    public int read(byte[] target, int from, int length) throws IOException {
      Objects.checkFromIndexSize(from, length, target.length);
      if (length == 0 || !fill()) {
        return length == 0 ? 0 : -1;
      }
      int part = Math.min(length, frame.remaining());
      frame.get(target, from, part);
      return part;
    }
  }
}
