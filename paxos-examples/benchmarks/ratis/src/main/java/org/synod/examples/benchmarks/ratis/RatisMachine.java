package org.synod.examples.benchmarks.ratis;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.CompletableFuture;
import org.apache.ratis.proto.RaftProtos.LogEntryProto;
import org.apache.ratis.protocol.ClientId;
import org.apache.ratis.protocol.Message;
import org.apache.ratis.protocol.RaftGroupId;
import org.apache.ratis.protocol.SnapshotManagementRequest;
import org.apache.ratis.server.RaftServer;
import org.apache.ratis.server.protocol.TermIndex;
import org.apache.ratis.server.storage.FileInfo;
import org.apache.ratis.server.storage.RaftStorage;
import org.apache.ratis.statemachine.StateMachineStorage;
import org.apache.ratis.statemachine.TransactionContext;
import org.apache.ratis.statemachine.impl.BaseStateMachine;
import org.apache.ratis.statemachine.impl.SimpleStateMachineStorage;
import org.apache.ratis.statemachine.impl.SingleFileSnapshotInfo;
import org.apache.ratis.thirdparty.com.google.protobuf.UnsafeByteOperations;
import org.synod.examples.benchmarks.driver.Ledger;

/**
 * The ledger as a Ratis state machine. It never restores a snapshot: nodes do not restart, and
 * Ratis trims only what every replica has.
 */
final class RatisMachine extends BaseStateMachine {
  private static final long SNAPSHOT_TIMEOUT_MILLIS = 30_000;

  private final Ledger ledger;
  private final SimpleStateMachineStorage snapshots = new SimpleStateMachineStorage();
  private final CompletableFuture<Message> applied =
      CompletableFuture.completedFuture(Message.EMPTY);

  RatisMachine(Ledger ledger) {
    this.ledger = ledger;
  }

  @Override
  public void initialize(RaftServer server, RaftGroupId group, RaftStorage storage)
      throws IOException {
    super.initialize(server, group, storage);
    snapshots.init(storage);
  }

  @Override
  public StateMachineStorage getStateMachineStorage() {
    return snapshots;
  }

  @Override
  public CompletableFuture<Message> applyTransaction(TransactionContext transaction) {
    LogEntryProto entry = transaction.getLogEntry();
    ledger.apply(entry.getStateMachineLogEntry().getLogData().asReadOnlyByteBuffer());
    updateLastAppliedTermIndex(entry.getTerm(), entry.getIndex());
    if (ledger.snapshotDue()) {
      new Thread(this::requestSnapshot, "snapshot-request").start();
    }
    return applied;
  }

  /** Ratis snapshots by count alone, so the state machine asks for one by size. */
  private void requestSnapshot() {
    try {
      getServer()
          .join()
          .snapshotManagement(
              SnapshotManagementRequest.newCreate(
                  ClientId.randomId(), getId(), getGroupId(), 1, SNAPSHOT_TIMEOUT_MILLIS));
    } catch (IOException e) {
      System.err.println("Ratis skipped a snapshot: " + e);
    }
  }

  @Override
  public long takeSnapshot() throws IOException {
    TermIndex last = getLastAppliedTermIndex();
    Path file = snapshots.getSnapshotFile(last.getTerm(), last.getIndex()).toPath();
    Files.write(file, ledger.state().encode());
    snapshots.updateLatestSnapshot(new SingleFileSnapshotInfo(new FileInfo(file, null), last));
    return last.getIndex();
  }

  @Override
  public CompletableFuture<Message> query(Message request) {
    byte[] count = ByteBuffer.allocate(Long.BYTES).putLong(ledger.count()).array();
    return CompletableFuture.completedFuture(
        Message.valueOf(UnsafeByteOperations.unsafeWrap(count)));
  }
}
