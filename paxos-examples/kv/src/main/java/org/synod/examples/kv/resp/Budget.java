package org.synod.examples.kv.resp;

/**
 * The memory for all clients' requests and unsent replies. Each connection has a little of its own,
 * so that small commands always get through, and borrows the rest from one pool. Not thread-safe.
 */
public final class Budget {
  private static final int OWN_BYTES = 16 << 10;

  private final long poolBytes;
  private long lent;

  public Budget(long poolBytes) {
    this.poolBytes = poolBytes;
  }

  /** How much of the pool is in use. */
  public long lent() {
    return lent;
  }

  public Share newShare() {
    return new Share();
  }

  /** What one connection holds. */
  public final class Share {
    private long held;
    private boolean mayBorrow;

    private Share() {}

    /** Opens the pool to this connection; strangers get only their own little. */
    public void allowBorrowing() {
      mayBorrow = true;
    }

    /** Takes memory if there is room. */
    public boolean tryTake(long bytes) {
      long more = borrowed(held + bytes) - borrowed(held);
      if (more > 0 && (!mayBorrow || lent + more > poolBytes)) {
        return false;
      }
      take(bytes);
      return true;
    }

    /** Takes memory for something small that cannot be refused. */
    public void take(long bytes) {
      lent += borrowed(held + bytes) - borrowed(held);
      held += bytes;
    }

    public void release(long bytes) {
      take(-bytes);
    }

    public void releaseAll() {
      release(held);
    }

    /** Whether to work ahead of the client. Half the pool is kept for work that cannot wait. */
    public boolean isRoomy() {
      return held < OWN_BYTES / 2 || (mayBorrow && lent < poolBytes / 2);
    }
  }

  private static long borrowed(long held) {
    return Math.max(0, held - OWN_BYTES);
  }
}
