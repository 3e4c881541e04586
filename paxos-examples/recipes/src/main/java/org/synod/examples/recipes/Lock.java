package org.synod.examples.recipes;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;
import org.synod.Applied;
import org.synod.LogOptions;
import org.synod.Members;
import org.synod.PaxosNode;
import org.synod.ReplicatedLog;
import org.synod.StateMachine;

/** A lock on a leaderless log: it is seldom taken, needs no leader and trusts no clock. */
final class Lock {
  private final ReplicatedLog<Boolean> log;

  Lock(PaxosNode node, Members members) {
    log = node.open("lock", members, new Holder(), LogOptions.defaults().withLeaderless(true));
  }

  /** Returns a fencing token if the lock was free, or already the owner's. */
  OptionalLong tryAcquire(String owner) {
    Applied<Boolean> done = log.propose(("+" + owner).getBytes(UTF_8)).join();
    return done.result() ? OptionalLong.of(done.index()) : OptionalLong.empty();
  }

  boolean release(String owner) {
    return log.propose(("-" + owner).getBytes(UTF_8)).join().result();
  }

  private static final class Holder implements StateMachine<Boolean> {
    private @Nullable String holder;

    @Override
    public Boolean apply(long index, ByteBuffer command) {
      boolean acquire = command.get() == '+';
      String owner = UTF_8.decode(command).toString();
      boolean allowed = owner.equals(holder) || (acquire && holder == null);
      if (allowed) {
        holder = acquire ? owner : null;
      }
      return allowed;
    }
  }
}
