package org.synod.internal.protocol;

/**
 * Keeps the rival proposers of a leaderless log from cutting each other short for ever. Its delays
 * follow how long a ballot takes to start serving; none of them bears on safety.
 */
final class Backoff {
  private final Context context;
  private long attemptNanos;
  private int losses;
  private long afterLoss = Context.NEVER;
  private long afterRival = Context.NEVER;

  Backoff(Context context) {
    this.context = context;
    this.attemptNanos = context.lease / 400;
  }

  boolean isOver() {
    return context.due(Math.max(afterLoss, afterRival));
  }

  /** Everyone waits alike for a rival, so no proposer is always the last to try. */
  void rivalPrepared() {
    afterRival = context.now + delay(1);
  }

  void lost(boolean served) {
    losses = served ? 0 : Math.min(losses + 1, 10);
    afterLoss = context.now + delay(losses);
  }

  void served(long tookNanos) {
    attemptNanos = Math.max(context.lease / 2000, (3 * attemptNanos + tookNanos) / 4);
  }

  private long delay(int doublings) {
    long least = Math.min(attemptNanos + attemptNanos / 2, context.lease / 4);
    return least + context.random.nextLong(Math.min(least << doublings, context.lease));
  }
}
