package org.synod.internal.threads;

import static java.util.concurrent.TimeUnit.NANOSECONDS;

/** Waits that a close has to see through. An interrupt is kept for the caller. */
public final class Uninterruptibly {
  private Uninterruptibly() {}

  public static void join(Thread thread) {
    join(thread, Long.MAX_VALUE);
  }

  public static void join(Thread thread, long limitNanos) {
    boolean interrupted = false;
    long start = System.nanoTime();
    for (long left; thread.isAlive() && (left = limitNanos - (System.nanoTime() - start)) > 0; ) {
      try {
        NANOSECONDS.timedJoin(thread, left);
      } catch (InterruptedException e) {
        interrupted = true;
      }
    }
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }
}
