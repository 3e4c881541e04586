package org.synod.internal.simulation.check;

import java.util.BitSet;

/**
 * What a state machine has been given. Never changed once made.
 *
 * @param commands the ids of the commands applied
 * @param lastIndex the highest index applied, or 0
 * @param beginsAt the index before which commands may be missing because of a trim, or 0
 */
public record State(BitSet commands, long lastIndex, long beginsAt) {
  public static State empty() {
    return new State(new BitSet(), 0, 0);
  }

  public State with(long index, int command) {
    BitSet more = (BitSet) commands.clone();
    more.set(command);
    return new State(more, Math.max(lastIndex, index), beginsAt);
  }

  public State beginningAt(long index) {
    return new State(commands, lastIndex, Math.max(beginsAt, index));
  }

  public boolean has(int command) {
    return commands.get(command);
  }

  /** Whether the command at this index is absent, and no trim accounts for that. */
  public boolean lacks(long index, int command) {
    return !has(command) && index >= beginsAt;
  }

  @Override
  public String toString() {
    return commands.cardinality()
        + " commands through index "
        + lastIndex
        + (beginsAt == 0 ? "" : ", beginning at " + beginsAt);
  }
}
