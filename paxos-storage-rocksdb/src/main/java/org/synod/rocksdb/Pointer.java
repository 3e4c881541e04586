package org.synod.rocksdb;

import java.nio.ByteBuffer;

/**
 * Where an entry's value lies in a {@linkplain Segments segment}. The last byte of an entry's row
 * says whether the bytes before it are such a pointer or the value itself.
 */
record Pointer(long segment, int offset, int length, int checksum) {
  static final int BYTES = Long.BYTES + 3 * Integer.BYTES + 1;
  static final byte INLINE = 0;
  private static final byte POINTER = 1;

  static boolean isIn(byte[] row) {
    return row[row.length - 1] == POINTER;
  }

  static Pointer decode(byte[] row) {
    ByteBuffer in = ByteBuffer.wrap(row);
    return new Pointer(in.getLong(), in.getInt(), in.getInt(), in.getInt());
  }

  ByteBuffer encode(ByteBuffer out) {
    return out.putLong(segment).putInt(offset).putInt(length).putInt(checksum).put(POINTER);
  }
}
