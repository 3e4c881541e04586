package org.synod.rocksdb;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.TimeUnit;

/** The trims whose disk space is yet to be given back, one span a log. */
final class Backlog {
  static final long ROUND_NANOS = TimeUnit.SECONDS.toNanos(1);

  private final Map<String, Span> trims = new TreeMap<>();
  private final long roundBytes;
  private long writtenBytes;

  /** A round costs a flush, so it comes once a second, or sooner after {@code roundBytes}. */
  Backlog(long roundBytes) {
    this.roundBytes = roundBytes;
  }

  synchronized void add(long bytes, List<Span> newTrims) {
    writtenBytes += bytes;
    for (int i = 0; i < newTrims.size(); i++) {
      Span trim = newTrims.get(i);
      trims.merge(trim.log(), trim, Span::widenedTo);
    }
    if (isUrgent()) {
      notifyAll();
    }
  }

  /** Waits for the next round, and returns its trims in key order. */
  synchronized List<Span> take() throws InterruptedException {
    long deadline = System.nanoTime() + ROUND_NANOS;
    for (long left = ROUND_NANOS; left > 0 && !isUrgent(); left = deadline - System.nanoTime()) {
      TimeUnit.NANOSECONDS.timedWait(this, left);
    }
    List<Span> taken = new ArrayList<>(trims.values());
    if (!taken.isEmpty()) {
      trims.clear();
      writtenBytes = 0;
    }
    return taken;
  }

  private boolean isUrgent() {
    return writtenBytes >= roundBytes && !trims.isEmpty();
  }
}
