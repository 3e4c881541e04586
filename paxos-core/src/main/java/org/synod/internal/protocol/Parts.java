package org.synod.internal.protocol;

/** The lower half of a replica, on which its proposer, election and requests are built. */
record Parts(
    ReplicaId self,
    boolean leaderless,
    Journal journal,
    Post post,
    ChosenLog log,
    Acceptor acceptor,
    Learner learner,
    Learner.Observer observer) {
  boolean isMember() {
    return log.membership().contains(self);
  }

  boolean isVoter() {
    return log.membership().isVoter(self);
  }

  boolean isRemoved() {
    return journal.identity().getAdmitted() && !isMember() && !log.isReplaying();
  }
}
