package org.synod.examples.benchmarks.cluster;

import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Arrays;
import java.util.SplittableRandom;
import java.util.concurrent.locks.LockSupport;
import org.synod.SnapshotStateMachine;
import org.synod.examples.benchmarks.driver.Ledger;

/**
 * The ledger as a Synod state machine. To stand for a large state, its snapshots can carry ballast:
 * random bytes that are streamed and checked, but never held.
 */
public final class LedgerMachine implements SnapshotStateMachine<Boolean> {
  private static final int MIB = 1 << 20;

  private final Ledger ledger = new Ledger();
  private final long applyNanos;
  private volatile int ballastMib;

  /** One that applies at full speed. */
  public LedgerMachine() {
    this(Duration.ZERO);
  }

  /** One that waits at least {@code applyTime} in each command, as if for a database. */
  public LedgerMachine(Duration applyTime) {
    applyNanos = applyTime.toNanos();
  }

  /** The state. */
  public Ledger ledger() {
    return ledger;
  }

  /** The ballast that was last set or restored. */
  int ballastMib() {
    return ballastMib;
  }

  void ballastMib(int mib) {
    ballastMib = mib;
  }

  @Override
  public Boolean apply(long index, ByteBuffer command) {
    if (applyNanos > 0) {
      long end = System.nanoTime() + applyNanos;
      for (long left = applyNanos; left > 0; left = end - System.nanoTime()) {
        LockSupport.parkNanos(left);
      }
    }
    ledger.apply(command);
    return true;
  }

  @Override
  public View capture() {
    Ledger.State state = ledger.state();
    int mib = ballastMib;
    return out -> {
      DataOutputStream data = new DataOutputStream(out);
      data.write(state.encode());
      data.writeInt(mib);
      byte[] block = block(mib);
      for (int i = 0; i < mib; i++) {
        data.write(numbered(block, i));
      }
    };
  }

  @Override
  public void restore(InputStream in) throws IOException {
    DataInputStream data = new DataInputStream(in);
    Ledger.State state = Ledger.State.decode(data.readNBytes(Ledger.State.BYTES));
    int mib = data.readInt();
    byte[] expected = block(mib);
    byte[] actual = new byte[expected.length];
    for (int i = 0; i < mib; i++) {
      data.readFully(actual);
      if (!Arrays.equals(actual, numbered(expected, i))) {
        throw new IOException("MiB " + i + " of the snapshot is not what was written");
      }
    }
    ledger.restore(state);
    ballastMib = mib;
  }

  private static byte[] block(int ballastMib) {
    byte[] block = new byte[ballastMib == 0 ? 0 : MIB];
    new SplittableRandom(ballastMib).nextBytes(block);
    return block;
  }

  private static byte[] numbered(byte[] block, int number) {
    return ByteBuffer.wrap(block).putInt(number).array();
  }
}
