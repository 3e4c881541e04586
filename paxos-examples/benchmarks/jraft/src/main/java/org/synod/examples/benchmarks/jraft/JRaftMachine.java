package org.synod.examples.benchmarks.jraft;

import com.alipay.sofa.jraft.Closure;
import com.alipay.sofa.jraft.Iterator;
import com.alipay.sofa.jraft.Node;
import com.alipay.sofa.jraft.Status;
import com.alipay.sofa.jraft.core.StateMachineAdapter;
import com.alipay.sofa.jraft.error.RaftError;
import com.alipay.sofa.jraft.storage.snapshot.SnapshotReader;
import com.alipay.sofa.jraft.storage.snapshot.SnapshotWriter;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import org.synod.examples.benchmarks.driver.Ledger;

/** The ledger as a SOFAJRaft state machine. */
final class JRaftMachine extends StateMachineAdapter {
  private static final String FILE = "ledger";

  private final Ledger ledger = new Ledger();
  private final Status ok = Status.OK();
  private volatile @Nullable Node node;
  private volatile boolean leads;

  Ledger ledger() {
    return ledger;
  }

  boolean leads() {
    return leads;
  }

  /** SOFAJRaft snapshots by time alone, so the state machine asks for one by size. */
  void snapshotThrough(Node node) {
    this.node = node;
  }

  @Override
  public void onApply(Iterator commands) {
    for (; commands.hasNext(); commands.next()) {
      ledger.apply(commands.getData());
      Closure done = commands.done();
      if (done != null) {
        done.run(ok);
      }
    }
    Node owner = node;
    if (owner != null && ledger.snapshotDue()) {
      owner.snapshot(
          status -> {
            if (!status.isOk()) {
              System.err.println("SOFAJRaft skipped a snapshot: " + status);
            }
          });
    }
  }

  @Override
  public void onSnapshotSave(SnapshotWriter writer, Closure done) {
    try {
      Files.write(Path.of(writer.getPath(), FILE), ledger.state().encode());
      writer.addFile(FILE);
      done.run(ok);
    } catch (IOException e) {
      done.run(new Status(RaftError.EIO, "%s", e));
    }
  }

  @Override
  public boolean onSnapshotLoad(SnapshotReader reader) {
    try {
      ledger.restore(Ledger.State.decode(Files.readAllBytes(Path.of(reader.getPath(), FILE))));
      return true;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  @Override
  public void onLeaderStart(long term) {
    leads = true;
  }

  @Override
  public void onLeaderStop(Status status) {
    leads = false;
  }
}
