package org.synod.recovery;

import java.util.List;
import org.synod.Members;

/**
 * What a stopped node stores of one log, after every byte of it was checked. {@link
 * Object#toString} gives it all as lines for an operator. Only the library implements this
 * interface, and may add methods to it.
 */
public interface Inspection {
  /** Tells this log from every other; replicas with different ones refuse each other. */
  long foundingId();

  /** The highest ballot promised, as {@code version.round.node}. */
  String promise();

  /** The members as of {@link #chosenInstance}. */
  Members members();

  /** The instance through which the chosen log is stored whole. */
  long chosenInstance();

  /** The checksum chain at {@link #chosenInstance}: equal on replicas that are equally far. */
  long checksum();

  /**
   * The instance through which {@link Recovery#forceMembership} would keep the log: the chosen part
   * and the votes that follow it without a gap. Of several survivors, the highest loses least.
   */
  long recoverableInstance();

  /** The index of the last command in the snapshot, or 0. */
  long snapshotIndex();

  /** What is damaged, in words; empty if nothing is. */
  List<String> damage();
}
