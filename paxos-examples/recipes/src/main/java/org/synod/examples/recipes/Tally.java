package org.synod.examples.recipes;

import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import org.synod.SnapshotStateMachine;

/** A counter with snapshots, so that its log is trimmed. */
final class Tally implements SnapshotStateMachine<Long> {
  long value;

  @Override
  public Long apply(long index, ByteBuffer command) {
    return value += command.getLong();
  }

  @Override
  public View capture() {
    long captured = value; // a copy, because the view is written while commands go on
    return out -> new DataOutputStream(out).writeLong(captured);
  }

  @Override
  public void restore(InputStream in) throws IOException {
    value = new DataInputStream(in).readLong();
  }
}
