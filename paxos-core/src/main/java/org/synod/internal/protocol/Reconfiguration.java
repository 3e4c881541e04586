package org.synod.internal.protocol;

import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.synod.Members;
import org.synod.internal.wire.Wire;

/**
 * Drives membership changes, one at a time: on the leader, or in a leaderless log on whoever wants
 * one. It also finishes a joint membership that it finds, and admits a member that lost its disk.
 */
final class Reconfiguration {
  private static final int REMEMBERED_REFUSALS = 64;

  private final Context context;
  private final Parts parts;
  private final Election election;

  /** Changes reported as failed, which a late copy of their request must not start after all. */
  private final Map<Long, String> refused = new LinkedHashMap<>();

  private @Nullable Change change;
  private long unsettledSince;

  Reconfiguration(Context context, Parts parts, Election election) {
    this.context = context;
    this.parts = parts;
    this.election = election;
    this.unsettledSince = context.now;
  }

  void onRequest(Message message) {
    Wire.ChangeRequest request = message.envelope().getChangeRequest();
    Proposer own = election.proposerOf(message);
    boolean addressed =
        parts.leaderless() ? message.from().equals(parts.self()) : own != null && own.isServing();
    if (!addressed
        || parts.log().membership().isJoint()
        || message.envelope().getVersion() != parts.log().version()) {
      return;
    }
    String refusal = refused.get(request.getId());
    if (refusal != null) {
      reply(message, refusal);
    } else if (change != null && change.id == request.getId()) {
      change.request = message;
      change.askedAt = context.now;
    } else if (change == null || (change.request == null && !change.proposed)) {
      change = new Change(request.getId(), message.wanted(), message, request.getBudgetNanos());
    } else if (!change.proposed) {
      refuse(message, "another membership change is running");
    }
  }

  /** A member's node id was heard with another incarnation, so it may have lost its disk. */
  void onStranger(ReplicaId stranger) {
    Membership membership = parts.log().membership();
    boolean inCharge = parts.leaderless() ? parts.isVoter() : election.serving() != null;
    if (inCharge
        && change == null
        && !membership.isJoint()
        && !stranger.node().equals(context.node)) {
      change =
          new Change(
              context.randomId(),
              membership.members(),
              null,
              context.options.membershipTimeout().toNanos());
      change.stranger = stranger.node();
    }
  }

  void onRollCallAnswer(Message message) {
    if (change != null && message.envelope().hasRefusal()) {
      change.rollCall.onRefusal(message);
    } else if (change != null) {
      change.rollCall.onReply(message);
    }
  }

  void onNewVersion() {
    change = null;
    unsettledSince = context.now;
  }

  /** Whether a replica of a leaderless log should take a ballot for the membership's sake. */
  boolean needsProposer() {
    if (change != null && change.target != null) {
      return true;
    }
    return !parts.log().ledger().isSettled()
        && parts.isVoter()
        && context.due(unsettledSince + context.lease / 2);
  }

  void pump() {
    Proposer own = election.serving();
    Membership membership = parts.log().membership();
    if (own != null && membership.isJoint() && !own.isSealed()) {
      context.trace.reached(Trace.Mark.JOINT_MEMBERSHIP);
      own.proposeMembership(membership.finished());
    }
    Change current = change;
    if (current == null) {
      return;
    }
    boolean deposed = !parts.leaderless() && (own == null || own != current.proposer);
    boolean forgotten = current.request != null && context.due(current.askedAt + 3 * context.lease);
    if (deposed || forgotten) {
      change = null;
    } else if (own == null || !own.isSealed()) {
      advance(current, own);
    }
  }

  private void advance(Change current, @Nullable Proposer own) {
    current.rollCall.pump();
    Membership target = current.rollCall.target(current.id);
    current.target = target;
    Membership membership = parts.log().membership();
    if (target == null) {
      String failure = current.rollCall.failure(context.due(current.deadline));
      // Once an entry is out, nobody can say that the change will not happen.
      if (failure != null && (!current.proposed || current.request == null)) {
        change = null;
        if (current.request != null) {
          refuse(current.request, failure);
        }
      }
    } else if (target.members().equals(membership.members())
        && target.everyone().equals(membership.everyone())) {
      conclude(current, own);
    } else if (own != null) {
      if (current.request == null) {
        context.trace.reached(Trace.Mark.INCARNATION_REPLACED);
        context.info("admitting " + current.stranger + " again, which lost its data");
      }
      current.proposed = true;
      own.proposeMembership(membership.stepToward(target));
    }
  }

  /** Nothing is to change, as far as a serving proposer or an unasked check can tell. */
  private void conclude(Change current, @Nullable Proposer own) {
    if (current.request == null) {
      current.target = null;
      // The stranger may not have answered the roll call yet.
      change = context.due(current.askedAt + context.lease) ? null : current;
    } else if (own != null) {
      change = null;
      reply(current.request, "");
    }
  }

  private void refuse(Message request, String reason) {
    refused.put(request.envelope().getChangeRequest().getId(), reason);
    if (refused.size() > REMEMBERED_REFUSALS) {
      refused.remove(refused.keySet().iterator().next());
    }
    reply(request, reason);
  }

  private void reply(Message request, String failure) {
    long id = request.envelope().getChangeRequest().getId();
    parts
        .post()
        .send(
            request.from(),
            Post.message(request.ballot())
                .setChangeReply(Wire.ChangeReply.newBuilder().setId(id).setFailure(failure)));
  }

  private final class Change {
    final long id;
    final RollCall rollCall;
    final long deadline;
    final @Nullable Proposer proposer = election.serving();

    /** Null for the admission of a new incarnation, which nobody asked for. */
    @Nullable Message request;

    @Nullable Membership target;
    String stranger = "";
    long askedAt = context.now;
    boolean proposed;

    Change(long id, Members wanted, @Nullable Message request, long budgetNanos) {
      this.id = id;
      this.rollCall = new RollCall(context, parts, wanted);
      this.request = request;
      this.deadline = context.now + budgetNanos;
    }
  }
}
