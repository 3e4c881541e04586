package org.synod.internal.protocol;

import java.util.ArrayList;
import java.util.List;
import java.util.NavigableMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;
import org.synod.internal.wire.Wire;
import org.synod.internal.wire.Wire.Refusal.Reason;

/**
 * Promises and votes. There is one promise for all instances, and one {@link Vote} for each.
 * Learners run it too, so they store entries the same way; proposers just do not count them.
 */
final class Acceptor {
  private final Context context;
  private final Journal journal;
  private final Post post;
  private final ChosenLog log;
  private final Grant grant;

  /** Votes above the chosen prefix, as far as they fit. The disk has them all. */
  private final NavigableMap<Long, Vote> recent = new TreeMap<>();

  private long recentBytes;
  private long uncachedThrough;
  private Ballot promise;
  private long storedLease;
  private @Nullable Message early;
  private int pagesBeingRead;
  private boolean abstaining;

  Acceptor(Context context, Journal journal, Post post, ChosenLog log) {
    this.context = context;
    this.journal = journal;
    this.post = post;
    this.log = log;
    promise = Ballot.of(journal.progress().getPromise());
    storedLease = journal.progress().getLeaseNanos();
    uncachedThrough = journal.progress().getHighest();
    grant = new Grant(context, log, storedLease);
  }

  Ballot promise() {
    return promise;
  }

  Grant grant() {
    return grant;
  }

  /** While it abstains it promises nothing, so the others settle the log from their own votes. */
  void abstain(boolean abstain) {
    abstaining = abstain;
  }

  boolean isAbstaining() {
    return abstaining;
  }

  /** Whether a Prepare of a high enough ballot would be promised now. */
  boolean isWilling(ReplicaId candidate) {
    // While replaying, it could report neither the chosen prefix nor the votes that it stands for.
    return context.now >= grant.freeAt(candidate)
        && !log.isReplaying()
        && !abstaining
        && !journal.isStalled();
  }

  /** Returns whether it promised. */
  boolean onPrepare(Message message) {
    Ballot ballot = message.ballot();
    if (ballot.version() > log.version()) {
      early = message;
    }
    if (refuses(message) || journal.isBacklogged() || log.isReplaying() || abstaining) {
      return false;
    }
    grant.release(Ballot.of(message.envelope().getPrepare().getReleased()));
    if (ballot.isAbove(promise) && !isWilling(message.from())) {
      context.trace.reached(Trace.Mark.PROMISE_REFUSED_FOR_LEASE);
      return false;
    }
    raisePromise(ballot);
    long from = Math.max(message.envelope().getPrepare().getFrom(), log.prefix() + 1);
    if (from > journal.progress().getHighest()) {
      journal.afterSync(() -> report(message, new Journal.Page(new TreeMap<>(), false)));
    } else if (pagesBeingRead < 4) {
      pagesBeingRead++;
      long highest = journal.progress().getHighest();
      journal.read(
          from,
          Long.MAX_VALUE,
          page -> {
            pagesBeingRead--;
            boolean missing = page.votes().isEmpty() && highest > log.prefix();
            report(message, missing ? new Journal.Page(page.votes(), true) : page);
          });
    }
    return true;
  }

  /**
   * The envelope's position is the chosen prefix, so what was trimmed meanwhile is covered (V3).
   */
  private void report(Message prepare, Journal.Page page) {
    if (refuses(prepare)) {
      return;
    }
    NavigableMap<Long, Vote> votes = page.votes();
    if (page.damaged() && votes.isEmpty()) {
      context.warn(
          "vote",
          "a stored vote is damaged; it promises nothing until its peers have settled that instance");
      return;
    }
    Wire.Promise.Builder reply =
        Wire.Promise.newBuilder()
            .setMore(!votes.isEmpty() && votes.lastKey() < journal.progress().getHighest());
    List<Entry> entries = new ArrayList<>();
    votes.forEach(
        (instance, vote) -> {
          reply.addVotes(
              Wire.Promise.Vote.newBuilder()
                  .setInstance(instance)
                  .setBallot(vote.ballot().toValue()));
          entries.add(vote.entry());
        });
    post.send(List.of(prepare.from()), Post.message(prepare.ballot()).setPromise(reply), entries);
  }

  /** A Prepare that came ahead of its membership, once this replica has learned that membership. */
  @Nullable Message takeEarlyPrepare() {
    Message prepare = early;
    if (prepare == null || prepare.ballot().version() > log.version()) {
      return null;
    }
    early = null;
    return prepare;
  }

  void onAccept(Message message) {
    if (refuses(message) || journal.isBacklogged()) {
      return;
    }
    Ballot ballot = message.ballot();
    long instance = message.envelope().getAccept().getInstance();
    raisePromise(ballot); // V2
    Vote known = recent.get(instance);
    // A chosen entry is never overwritten. It outranks any vote, so the answer may still be yes.
    if (instance > journal.progress().getChosen()
        && (known == null || !known.ballot().equals(ballot))) {
      Vote vote = new Vote(ballot, message.entries().get(0));
      journal.storeVote(instance, vote);
      remember(instance, vote);
    }
    Wire.Envelope.Builder reply =
        Post.message(ballot).setAccepted(Wire.Accepted.newBuilder().setInstance(instance));
    journal.afterSync(() -> post.send(message.from(), reply));
  }

  /** Returns whether the sender may still be the leader. */
  boolean onHeartbeat(Message message) {
    Ballot ballot = message.ballot();
    if (refuses(message) || grant.wasReleased(ballot)) {
      return false;
    }
    Wire.Heartbeat heartbeat = message.envelope().getHeartbeat();
    raisePromise(ballot);
    if (journal.isStalled()) {
      return true;
    }
    long lease = heartbeat.getLeaseNanos();
    // A lease granted to itself dies with the process, so a restart need not wait for it.
    if (!message.from().equals(journal.self())
        && (lease > storedLease || (lease < storedLease && !grant.mayOutlast(lease)))) {
      storedLease = lease;
      journal.storePromise(promise, storedLease);
    }
    grant.extend(ballot, lease);
    Wire.HeartbeatReply.Builder reply =
        Wire.HeartbeatReply.newBuilder()
            .setRound(heartbeat.getRound())
            .setSentAt(heartbeat.getSentAt())
            .setAccepted(journal.progress().getHighest())
            .setApplied(context.client.appliedInstance())
            .setPriority(context.options.priority())
            .setLogsLed(context.host.logsLed())
            .setCanLead(
                !context.leaving
                    && !grant.isQuiet()
                    && !log.isReplaying()
                    && context.client.appliedInstance() + context.limits.windowInstances()
                        >= message.chosen());
    journal.afterPromise(
        () -> post.send(message.from(), Post.message(ballot).setHeartbeatReply(reply)));
    return true;
  }

  private boolean refuses(Message request) {
    Ballot ballot = request.ballot();
    Reason reason;
    if (ballot.version() != log.version()) {
      // The log barrier (M2). The watermark goes to disk with the first promise at a new version.
      context.trace.reached(Trace.Mark.LOG_BARRIER_REFUSED);
      reason = Reason.OTHER_VERSION;
    } else if (promise.isAbove(ballot)) {
      reason = Reason.HIGHER_PROMISE;
    } else {
      return false;
    }
    post.send(
        request.from(),
        Post.message(ballot)
            .setRefusal(Wire.Refusal.newBuilder().setReason(reason).setPromise(promise.toValue())));
    return true;
  }

  private void raisePromise(Ballot ballot) {
    if (ballot.isAbove(promise)) {
      promise = ballot;
      journal.storePromise(promise, storedLease);
    }
  }

  private void remember(long instance, Vote vote) {
    Vote replaced = recent.remove(instance);
    recentBytes -= replaced == null ? 0 : weight(replaced);
    if (recentBytes < 2L * context.limits.windowBytes()) {
      recent.put(instance, vote);
      recentBytes += weight(vote);
    } else {
      uncachedThrough = Math.max(uncachedThrough, instance);
    }
  }

  private static long weight(Vote vote) {
    return vote.entry().size() + 256L;
  }

  /** The vote for an instance, if it is in memory. */
  @Nullable Vote vote(long instance) {
    return recent.get(instance);
  }

  /** Whether the disk may have a vote for this instance that memory does not. */
  boolean mayHaveOnDisk(long instance) {
    return instance <= uncachedThrough && !recent.containsKey(instance);
  }

  void forgetThrough(long instance) {
    while (!recent.isEmpty() && recent.firstKey() <= instance) {
      recentBytes -= weight(recent.pollFirstEntry().getValue());
    }
  }
}
