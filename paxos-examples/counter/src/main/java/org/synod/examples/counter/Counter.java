package org.synod.examples.counter;

import java.nio.ByteBuffer;
import org.synod.StateMachine;

/** The replicated state: each command is a number to add. */
final class Counter implements StateMachine<Long> {
  long value;

  @Override
  public Long apply(long index, ByteBuffer command) {
    return value += command.getLong();
  }
}
