package org.synod.internal.protocol;

import org.jspecify.annotations.Nullable;
import org.synod.ReadMode;
import org.synod.internal.protocol.Election.Leader;
import org.synod.internal.wire.Wire;

/**
 * Asks the leader how far this replica must apply before its strong reads of one mode may run.
 * Reads come in numbered groups, and the answer for one group clears all earlier ones too.
 */
final class ReadRequests {
  private final Context context;
  private final Parts parts;
  private final ReadMode mode;
  private final Retry retry;
  private long wanted;
  private long asked;
  private long answered;
  private Ballot askedOf = Ballot.NONE;

  ReadRequests(Context context, Parts parts, ReadMode mode) {
    this.context = context;
    this.parts = parts;
    this.mode = mode;
    this.retry = new Retry(context, context.lease / 4, context.lease / 2);
  }

  /** The newest group that waits, or 0 for none. */
  void want(long number) {
    wanted = number;
  }

  boolean isIdle() {
    return wanted <= answered;
  }

  void send(@Nullable Leader leader) {
    if (leader == null || isIdle()) {
      return;
    }
    if (asked <= answered || !leader.ballot().equals(askedOf)) {
      retry.now();
    }
    if (retry.fire()) {
      asked = wanted;
      askedOf = leader.ballot();
      parts
          .post()
          .send(
              askedOf.owner(),
              Post.message(askedOf)
                  .setReadRequest(
                      Wire.ReadRequest.newBuilder()
                          .setBoot(parts.journal().identity().getBoot())
                          .setNumber(asked)
                          .setLease(mode == ReadMode.LEASE)));
    }
  }

  void resend() {
    retry.now();
  }

  void onReply(Wire.ReadReply reply) {
    long number = reply.getRequest().getNumber();
    if (reply.getRequest().getBoot() == parts.journal().identity().getBoot()
        && number > answered
        && number <= asked) {
      answered = number;
      context.client.readable(mode, number, reply.getInstance());
    }
  }
}
