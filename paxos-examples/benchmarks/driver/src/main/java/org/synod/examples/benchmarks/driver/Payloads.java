package org.synod.examples.benchmarks.driver;

import java.util.SplittableRandom;

/** Random commands of one size, made beforehand so that the driver only hands them out. */
public final class Payloads {
  /** Far more than the block or batch within which any of the libraries could compress. */
  private static final int POOL_BYTES = 16 << 20;

  private final byte[][] pool;

  /** Makes a pool of commands of {@code bytes} each, 8 or more. */
  public Payloads(int bytes) {
    if (bytes < Long.BYTES) {
      throw new IllegalArgumentException("a payload needs at least 8 bytes, not " + bytes);
    }
    pool = new byte[Integer.highestOneBit(Math.max(1, POOL_BYTES / Math.max(64, bytes)))][bytes];
    SplittableRandom random = new SplittableRandom(bytes);
    for (byte[] payload : pool) {
      random.nextBytes(payload);
    }
  }

  /** The command at any position, round the pool. It is shared, and must not be changed. */
  public byte[] get(int position) {
    return pool[position & (pool.length - 1)];
  }
}
