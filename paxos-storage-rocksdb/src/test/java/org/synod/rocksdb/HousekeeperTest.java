package org.synod.rocksdb;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;
import static org.synod.rocksdb.Fixtures.await;
import static org.synod.rocksdb.Fixtures.started;

import java.io.IOException;
import java.lang.reflect.Proxy;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;

/** The witness reaches the disk whatever becomes of the rest of a round. */
@Timeout(value = 60, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class HousekeeperTest {
  private Database database;
  private Segments segments;
  private Witness witness;
  private Backlog backlog;
  private Reclaimer reclaimer;
  private Thread housekeeper;

  @BeforeEach
  void prepareARoundThatIsDueAtOnce(@TempDir Path root) throws IOException {
    started(root).close();
    Directory directory = Directory.read(root, "n1");
    database = new Recovery(directory, Settings.at(root)).open();
    segments = new Segments(Files.createDirectories(directory.segments()));
    witness = new Witness(directory.witness());
    witness.record(0);
    assertThat(witness.isSynced()).isFalse();

    backlog = new Backlog(0);
    backlog.add(0, Span.EVERY_LOG);
    // With no entries to move, it needs no writer.
    reclaimer = new Reclaimer(new Rows(database, segments), null, directory.held(), 0);
    housekeeper =
        new Thread(new Housekeeper(backlog, reclaimer, witness, new Trash(directory.trash())));
  }

  @AfterEach
  void stop() throws Exception {
    housekeeper.interrupt();
    housekeeper.join();
    witness.close();
    database.close();
  }

  @Test
  void theWitnessIsSyncedThoughReclaimingFails() throws Exception {
    database.close();

    housekeeper.start();
    await("it rests after the failure", () -> housekeeper.getState() == Thread.State.TIMED_WAITING);

    assertThat(witness.isSynced()).isTrue();
  }

  @Test
  void theWitnessIsSyncedThoughReclaimingIsHeldUp() throws Exception {
    Path dead = Files.createFile(segments.file(segments.current()));
    segments.advance();

    Segments.Reading reading = segments.reading();
    try (reading) {
      housekeeper.start();
      await("it waits for the read", () -> housekeeper.getState() == Thread.State.WAITING);

      assertThat(dead).exists();
      assertThat(witness.isSynced()).isTrue();
    }
  }

  @Test
  @EnabledOnOs(OS.LINUX)
  void aFailedSyncOfTheWitnessIsStillDue() throws Exception {
    Path device = Path.of("/dev/null"); // It takes writes, and refuses a sync.
    Witness refused = new Witness(device);
    refused.record(1);

    assertThatIOException().isThrownBy(refused::close);

    assertThat(refused.isSynced()).isFalse();
  }

  @Test
  void anErrorInOneRoundDoesNotEndIt() throws Exception {
    Path outOfMemory =
        (Path)
            Proxy.newProxyInstance(
                null,
                new Class<?>[] {Path.class},
                (path, method, arguments) -> {
                  throw new OutOfMemoryError("planted");
                });
    housekeeper = new Thread(new Housekeeper(backlog, reclaimer, witness, new Trash(outOfMemory)));

    housekeeper.start();
    await(
        "it rests or ends",
        () -> !housekeeper.isAlive() || housekeeper.getState() == Thread.State.TIMED_WAITING);

    assertThat(housekeeper.isAlive()).isTrue();
  }
}
