package org.synod.internal.protocol;

/**
 * The steps of a graceful close: let own proposals finish, hand over, vote until the successor
 * serves, and store the watermark. Each has a time limit, so closing never depends on a peer.
 */
final class Departure {
  private final Context context;
  private final Parts parts;
  private final Election election;
  private final Sender sender;
  private final Handover handover;
  private Step step = Step.DRAINING;
  private long deadline;
  private boolean led;

  Departure(Context context, Parts parts, Election election, Sender sender, Handover handover) {
    this.context = context;
    this.parts = parts;
    this.election = election;
    this.sender = sender;
    this.handover = handover;
    this.deadline = context.now + context.lease / 2;
  }

  boolean isDone() {
    return step == Step.DONE;
  }

  void pump() {
    while (step != Step.DONE && (isStepFinished() || context.due(deadline))) {
      step =
          switch (step) {
            case DRAINING -> Step.RESIGNING;
            case RESIGNING -> Step.AWAITING_SUCCESSOR;
            case AWAITING_SUCCESSOR -> Step.STORING;
            case STORING, DONE -> Step.DONE;
          };
      deadline = context.now + context.lease / 2;
      if (step == Step.RESIGNING) {
        led = election.serving() != null && !parts.leaderless();
        handover.resign();
      } else if (step == Step.AWAITING_SUCCESSOR) {
        led &= election.proposer() == null;
        election.release("");
      } else if (step == Step.STORING) {
        parts.journal().storeWatermark();
      }
    }
  }

  private boolean isStepFinished() {
    return switch (step) {
      case DRAINING ->
          sender.isIdle() || (election.leader() == null && election.proposer() == null);
      case RESIGNING -> !handover.isRunning();
      case AWAITING_SUCCESSOR -> !led || election.leader() != null;
      case STORING, DONE -> parts.journal().isIdle();
    };
  }

  private enum Step {
    DRAINING,
    RESIGNING,
    AWAITING_SUCCESSOR,
    STORING,
    DONE
  }
}
