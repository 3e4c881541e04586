package org.synod;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import org.jspecify.annotations.Nullable;

/**
 * A state machine that can be saved and restored, so that its log is trimmed by itself. The library
 * owns the files, their checksums and their transfer.
 *
 * @param <R> what applying a command returns to its proposer
 */
public interface SnapshotStateMachine<R extends @Nullable Object> extends StateMachine<R> {
  /** Captures the present state. Commands wait meanwhile, so leave the work to the view. */
  View capture();

  /**
   * Replaces the whole state with what a {@link View} wrote, here or on another replica. It may be
   * called at any time between commands. If it throws, the replica stops.
   */
  void restore(InputStream in) throws IOException;

  /** The state at one point in time, unaffected by later commands. */
  @FunctionalInterface
  interface View extends AutoCloseable {
    /** Writes the state, on another thread while commands are applied. The stream is buffered. */
    void writeTo(OutputStream out) throws IOException;

    /** Releases what the view holds. Called once, whether or not it was written. */
    @Override
    default void close() {}
  }
}
