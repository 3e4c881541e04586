package org.synod;

import org.jspecify.annotations.Nullable;

/**
 * A state machine with its own database. It stores each command's index atomically with the
 * command's effect, and after a restart gets only the later commands.
 *
 * <p>Implement {@link SnapshotStateMachine} too, so that the log is trimmed and new replicas can be
 * filled. A restore must bring the stored index along, and a crash in the middle of one must leave
 * either the old state with its index or an index of 0.
 *
 * @param <R> what applying a command returns to its proposer
 */
public interface DurableStateMachine<R extends @Nullable Object> extends StateMachine<R> {
  /**
   * The index of the last command whose effect would survive a power cut, or 0. Asked when the log
   * opens and before each trim; later commands are never trimmed.
   */
  long durableIndex();
}
