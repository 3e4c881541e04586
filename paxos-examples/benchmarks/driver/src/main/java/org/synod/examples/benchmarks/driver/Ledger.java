package org.synod.examples.benchmarks.driver;

import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Collection;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Supplier;

/**
 * The state that every library replicates: a count of the commands and a digest of them in order.
 * One thread at a time changes it, and any may look.
 */
public final class Ledger {
  /** How often the peers snapshot and trim, to match Synod's default. */
  public static final long SNAPSHOT_BYTES = 128 << 20;

  /** The digest samples long commands, so that it stays a small part of what is measured. */
  private static final int STRIDE_BYTES = 512;

  private final AtomicLong count = new AtomicLong();
  private long digest;
  private long bytesSinceSnapshot;

  /** A ledger's content at one moment. */
  public record State(long count, long digest) {
    /** The size of {@link #encode}'s result. */
    public static final int BYTES = 2 * Long.BYTES;

    /** Reads what {@link #encode} wrote. */
    public static State decode(byte[] bytes) {
      ByteBuffer buffer = ByteBuffer.wrap(bytes);
      return new State(buffer.getLong(), buffer.getLong());
    }

    /** This state as a snapshot. */
    public byte[] encode() {
      return ByteBuffer.allocate(BYTES).putLong(count).putLong(digest).array();
    }
  }

  /** Enters a command of 8 bytes or more. */
  public void apply(ByteBuffer command) {
    int last = command.limit() - Long.BYTES;
    long sum = digest + command.remaining();
    for (int at = command.position(); at < last; at += STRIDE_BYTES) {
      sum = mix(sum, command.getLong(at));
    }
    digest = mix(sum, command.getLong(last));
    bytesSinceSnapshot += command.remaining();
    count.setRelease(count.getPlain() + 1);
  }

  private static long mix(long sum, long word) {
    return Long.rotateLeft(sum ^ word, 29) * 0x9E3779B97F4A7C15L;
  }

  /** True once for every {@link #SNAPSHOT_BYTES} applied. For the applying thread. */
  public boolean snapshotDue() {
    if (bytesSinceSnapshot < SNAPSHOT_BYTES) {
      return false;
    }
    bytesSinceSnapshot = 0;
    return true;
  }

  /** How many commands were applied. */
  public long count() {
    return count.getAcquire();
  }

  /** The content; exact on the applying thread, or while nothing is applied. */
  public State state() {
    return new State(count.getAcquire(), digest);
  }

  /** Replaces the content. */
  public void restore(State state) {
    digest = state.digest();
    count.setRelease(state.count());
  }

  /** Like {@link #verify(Supplier, Outcomes, Duration)}, for ledgers in this JVM. */
  public static State verify(Collection<Ledger> replicas, Outcomes writes) {
    return verify(
        () -> replicas.stream().map(Ledger::state).toList(), writes, Duration.ofMinutes(2));
  }

  /**
   * Waits until the replicas are equal, with every acknowledged write and no more than were sent.
   *
   * @throws IllegalStateException with their states, if that does not come about within {@code
   *     limit}
   */
  public static State verify(Supplier<List<State>> replicas, Outcomes writes, Duration limit) {
    long start = System.nanoTime();
    while (true) {
      List<State> states = replicas.get();
      State first = states.get(0);
      long unacknowledged = first.count() - writes.completed();
      if (states.stream().allMatch(first::equals)
          && unacknowledged >= 0
          && unacknowledged <= writes.failed()) {
        return first;
      }
      if (System.nanoTime() - start > limit.toNanos()) {
        throw new IllegalStateException("after " + writes + " the replicas hold " + states);
      }
      Wait.sleep(Duration.ofMillis(10));
    }
  }
}
