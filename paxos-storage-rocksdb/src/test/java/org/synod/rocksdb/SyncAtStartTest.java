package org.synod.rocksdb;

import static org.assertj.core.api.Assertions.assertThat;
import static org.synod.rocksdb.Fixtures.entry;
import static org.synod.rocksdb.Fixtures.newest;
import static org.synod.rocksdb.Fixtures.started;
import static org.synod.rocksdb.Fixtures.unflushed;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import jdk.jfr.Recording;
import jdk.jfr.consumer.RecordingFile;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.synod.spi.Storage;

/**
 * A start cannot tell what a killed process left in the page cache alone, so it syncs all that it
 * relies on. Only a power cut would show the difference; the flight recorder shows the syncs.
 */
class SyncAtStartTest {
  @TempDir static Path directory;

  private static Path writeAheadLog;
  private static List<Path> synced;

  @BeforeAll
  static void restart(@TempDir Path scratch) throws IOException {
    try (Storage storage = started(directory)) {
      storage.setAside("lost").join();
    }
    try (Storage storage = unflushed(directory)) {
      storage.write("held", entry(1, 10)).join();
    }
    writeAheadLog = newest(directory, "*.log");
    assertThat(writeAheadLog).isNotEmptyFile();

    Path events = scratch.resolve("syncs.jfr");
    try (Recording recording = new Recording();
        Storage storage = RocksDbStorage.at(directory)) {
      recording.enable("jdk.FileForce").withoutThreshold();
      recording.start();
      storage.start("n1");
      recording.stop();
      recording.dump(events);
    }
    synced =
        RecordingFile.readAllEvents(events).stream()
            .map(event -> Path.of(event.getString("path")))
            .toList();
  }

  @Test
  void theWriteAheadLogIsSynced() {
    assertThat(synced).contains(writeAheadLog);
  }

  @Test
  @DisabledOnOs(OS.WINDOWS)
  void theFoldersThatLeadToTheDataAreSynced() {
    assertThat(synced)
        .contains(directory, directory.resolve("live"), directory.resolve("live/blobs"));
  }

  @Test
  @DisabledOnOs(OS.WINDOWS)
  void theMarksOfHeldAndLostLogsAreSynced() {
    assertThat(synced).contains(directory.resolve("logs"), directory.resolve("lost"));
  }
}
