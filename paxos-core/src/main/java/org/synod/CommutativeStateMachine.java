package org.synod;

import org.jspecify.annotations.Nullable;

/**
 * A state machine whose {@linkplain ReplicatedLog#append appended} commands commute with every
 * other command, results included. It may get them, once each, while an earlier position of the log
 * is still open, so its indexes do not arrive in order. Strong reads and snapshots still see a
 * whole prefix of the log. A {@link DurableStateMachine} cannot be one.
 *
 * @param <R> what applying a command returns to its proposer
 */
public interface CommutativeStateMachine<R extends @Nullable Object> extends StateMachine<R> {}
