package org.synod.internal.protocol;

import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.synod.internal.wire.Wire;

/**
 * The life of one ballot: prepare, reconfirm, StartWorking, then serve with Accepts alone. It is
 * never reused. A leaderless log runs the same one; it just has no lease and no one forwards to it.
 */
final class Proposer {
  /** How long a confirm that nobody waits for may wait for an Accept to ride on. */
  private static final long CONFIRM_DELAY_NANOS = Duration.ofMillis(5).toNanos();

  private final Context context;
  private final Parts parts;
  private final Ballot ballot;
  private final Membership membership;
  private final Window window;
  private final Lease lease;
  private final ArrayDeque<Batch> queue = new ArrayDeque<>();
  private final List<Long> aheadToConfirm = new ArrayList<>();
  private @Nullable Promises promises;

  /** The ledger as it will be if all that this ballot has proposed or queued is chosen. */
  private @Nullable Ledger forecast;

  private long next;
  private long startInstance = Long.MAX_VALUE;
  private long highestChosen;
  private long queuedBytes;
  private long confirmAt = Long.MAX_VALUE;
  private long progressAt;
  private boolean stored;
  private boolean sealed;
  private boolean ended;

  Proposer(Context context, Parts parts, Ballot ballot, Ballot released) {
    this.context = context;
    this.parts = parts;
    this.ballot = ballot;
    membership = parts.log().membership();
    promises = new Promises(context, parts.post(), ballot, released, membership);
    window = new Window(context, parts.post(), ballot, membership);
    lease = new Lease(context, parts, ballot, this::highestChosen);
    progressAt = context.now;
  }

  Ballot ballot() {
    return ballot;
  }

  Lease lease() {
    return lease;
  }

  /** The own acceptor has durably promised this ballot, so no restart can draw it again. */
  void onStored() {
    stored = true;
    progressAt = context.now;
  }

  /** Until then, no peer may hear of the ballot in any message (V1). */
  boolean isStored() {
    return stored;
  }

  /** Whether it has sent an Accept. From then on it must learn nothing from others (C2). */
  boolean hasProposed() {
    return forecast != null;
  }

  boolean isServing() {
    return !ended && parts.log().prefix() >= startInstance;
  }

  /** Whether a membership entry is in flight, past which nothing may be proposed (M1). */
  boolean isSealed() {
    return sealed;
  }

  /** Whether something has waited for a quorum for a whole lease time. */
  boolean isStuck() {
    return window.isOverdue() || lease.isOverdue();
  }

  /** When phase one or an election's Accepts last moved forward. */
  long progressAt() {
    return progressAt;
  }

  /** Takes a message about this ballot. */
  void receive(Message message) {
    switch (message.envelope().getBodyCase()) {
      case PROMISE -> onPromise(message);
      case ACCEPTED -> onAccepted(message);
      case FORWARD -> onForward(message);
      case HEARTBEAT_REPLY -> lease.onReply(message);
      case READ_REQUEST -> {
        if (isServing()) {
          lease.onReadRequest(message);
        }
      }
      default -> {}
    }
  }

  private void onPromise(Message message) {
    if (promises != null && promises.add(message, nextInstance())) {
      progressAt = context.now;
    }
  }

  private void onAccepted(Message message) {
    long instance = message.envelope().getAccepted().getInstance();
    Entry entry = window.count(instance, message.from());
    if (entry == null) {
      return;
    }
    progressAt = context.now;
    // C3: before it serves, an instance beyond a hole may yet lie behind a membership entry.
    if (isServing()) {
      highestChosen = Math.max(highestChosen, instance);
      lease.announce();
      if (instance > parts.log().prefix() + 1
          && entry.batches().stream().anyMatch(Batch::isAppend)) {
        context.trace.reached(Trace.Mark.CHOSEN_AHEAD_OF_HOLE);
        aheadToConfirm.add(instance);
        confirmAt = context.now;
        parts.observer().chosenAhead(instance, entry);
      }
    }
    for (Entry chosen; !ended && (chosen = window.closeFirst()) != null; ) {
      confirmAt =
          Math.min(confirmAt, context.now + (isAwaitedElsewhere(chosen) ? 0 : CONFIRM_DELAY_NANOS));
      parts.learner().chose(new Vote(ballot, chosen));
    }
  }

  private boolean isAwaitedElsewhere(Entry entry) {
    for (Batch batch : entry.batches()) {
      if (!batch.header().getNode().equals(context.node)) {
        return true;
      }
    }
    return entry.batches().isEmpty() || parts.leaderless();
  }

  /**
   * Queues what is sure to take effect and drops the rest, which its sender sends again. So no copy
   * can hide in a hole before an append that is acknowledged early (E3).
   */
  private void onForward(Message message) {
    for (Batch batch : message.entries().get(0).batches()) {
      if (forecast == null
          || !isServing()
          || sealed
          || queuedBytes > 4L * context.limits.windowBytes()) {
        return;
      }
      if (forecast.senders().admit(batch)) {
        queue.add(batch);
        queuedBytes += batch.weight();
      } else {
        context.trace.reached(Trace.Mark.DUPLICATE_DROPPED);
      }
    }
  }

  void proposeMembership(Membership wanted) {
    Bounds.invariant(isServing() && !sealed, "only a serving leader starts a change");
    sealed = true;
    propose(Entry.ofMembership(ballot, wanted));
  }

  void pump() {
    if (promises != null) {
      boolean elected = promises.haveQuorum();
      if (elected) {
        lease.begin();
        reconfirm(promises);
      }
      if (promises != null) {
        promises.ask(nextInstance(), stored);
      }
    }
    if (isServing()) {
      lease.serve(startInstance);
      while (!queue.isEmpty() && !sealed && hasRoom()) {
        propose(Entry.ofCommands(ballot, takeBatches()));
      }
    }
    window.resend();
    if (confirmAt != Long.MAX_VALUE && context.due(confirmAt)) {
      confirm();
    }
    lease.pump();
  }

  private void reconfirm(Promises reported) {
    while (promises != null && hasRoom() && reported.cover(nextInstance())) {
      long instance = nextInstance();
      boolean last = reported.endBefore(instance);
      if (!last && !reported.reach(instance)) {
        return;
      }
      Vote vote = reported.take(instance);
      if (forecast == null) {
        forecast = new Ledger(parts.log().ledger().checkpoint());
        next = instance;
      }
      Entry entry;
      if (last) {
        entry = Entry.startWorking(ballot);
        startInstance = instance;
      } else {
        entry = vote == null ? Entry.filler(ballot) : vote.entry();
        context.trace.reached(vote == null ? Trace.Mark.HOLE_FILLED : Trace.Mark.VOTE_ADOPTED);
        if (entry.membership() != null && !forecast.isGhost(entry)) {
          context.trace.reached(Trace.Mark.RECONFIRMATION_STOPPED_AT_MEMBERSHIP);
          sealed = true;
        }
      }
      forecast.advance(entry);
      propose(entry);
      if (last || sealed) {
        promises = null;
      }
    }
    if (reported.chosen() >= nextInstance()) {
      context.trace.reached(Trace.Mark.CANDIDATE_LEARNED_FIRST);
    }
  }

  private long nextInstance() {
    return forecast == null ? parts.log().prefix() + 1 : next;
  }

  private long highestChosen() {
    return Math.max(highestChosen, parts.log().prefix());
  }

  private boolean hasRoom() {
    return window.hasRoom() && !parts.journal().isBacklogged();
  }

  private List<Batch> takeBatches() {
    List<Batch> batches = new ArrayList<>(queue.size());
    long bytes = 0;
    long commands = 0;
    for (Batch batch; (batch = queue.peek()) != null; batches.add(queue.remove())) {
      bytes += batch.weight();
      commands += batch.commands();
      if (!batches.isEmpty()
          && (bytes > 2L * context.limits.batchBytes() || commands > Entry.MAX_COMMANDS)) {
        break;
      }
      queuedBytes -= batch.weight();
    }
    return batches;
  }

  private void propose(Entry entry) {
    window.open(next++, entry);
    if (aheadToConfirm.isEmpty()) {
      confirmAt = Long.MAX_VALUE;
    }
  }

  private void confirm() {
    parts
        .post()
        .send(
            membership.everyone().stream().filter(id -> !id.equals(ballot.owner())).toList(),
            Post.message(ballot).setConfirm(Wire.Confirm.newBuilder().addAllAhead(aheadToConfirm)));
    aheadToConfirm.clear();
    confirmAt = Long.MAX_VALUE;
  }

  /** A connection was made; what went before it may be lost. */
  void onConnected() {
    window.resendNow();
    lease.beatSoon();
  }

  /** Gives up the ballot for good, after a last confirm. */
  void end() {
    ended = true;
    lease.end();
    if (confirmAt != Long.MAX_VALUE) {
      confirm();
    }
  }
}
