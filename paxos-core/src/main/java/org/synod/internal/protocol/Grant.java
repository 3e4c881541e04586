package org.synod.internal.protocol;

/** A voter's side of the lease: whom it has undertaken to wait for, and until when (L2). */
final class Grant {
  private final Context context;
  private final ChosenLog log;

  /** The end of whatever was granted before the last restart, to a leader now unknown. */
  private final long quietUntil;

  private Ballot holder = Ballot.NONE;
  private Ballot released = Ballot.NONE;
  private long until = Context.NEVER;

  Grant(Context context, ChosenLog log, long storedLeaseNanos) {
    this.context = context;
    this.log = log;
    this.quietUntil = context.now + storedLeaseNanos;
  }

  /** A higher ballot's lease replaces a lower one's: a quorum promised it, so that one is over. */
  void extend(Ballot ballot, long leaseNanos) {
    until = Math.max(ballot.equals(holder) ? until : Context.NEVER, context.now + leaseNanos);
    holder = ballot;
  }

  /** Its leader gave up this ballot for good (L3). */
  void release(Ballot ballot) {
    if (ballot.isAbove(released)) {
      released = ballot;
    }
    if (ballot.equals(holder)) {
      until = Context.NEVER;
    }
  }

  boolean wasReleased(Ballot ballot) {
    return ballot.equals(released);
  }

  /** When the lease granted in this life ends. A leader ends it on a new membership (L1). */
  long until() {
    return holder.version() < log.version() ? Context.NEVER : until;
  }

  /** From when this voter may promise to a candidate. */
  long freeAt(ReplicaId candidate) {
    return Math.max(quietUntil, holder.owner().equals(candidate) ? Context.NEVER : until());
  }

  boolean isQuiet() {
    return context.now < quietUntil;
  }

  /** Whether a lease that is longer than this may still be running. */
  boolean mayOutlast(long leaseNanos) {
    return Math.max(quietUntil, until) > context.now + leaseNanos;
  }
}
