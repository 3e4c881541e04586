package org.synod.rocksdb;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.synod.rocksdb.Fixtures.contents;
import static org.synod.rocksdb.Fixtures.databaseFiles;
import static org.synod.rocksdb.Fixtures.entry;
import static org.synod.rocksdb.Fixtures.flip;
import static org.synod.rocksdb.Fixtures.keys;
import static org.synod.rocksdb.Fixtures.newest;
import static org.synod.rocksdb.Fixtures.started;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.stream.LongStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.synod.spi.DamagedDataException;
import org.synod.spi.Storage;

/** Log "a" has entry 1 in files, and entries 2 and 3 in the write-ahead log. */
class DamageAtStartTest {
  /** Tries every byte with {@code -Dsynod.sweep.stride=1}. */
  private static final int STRIDE = Integer.getInteger("synod.sweep.stride", 61);

  @TempDir Path directory;
  private Path log;
  private Path witness;
  private int lastRecord;
  private byte[] witnessBeforeLast;

  @BeforeEach
  void fill() throws IOException {
    witness = directory.resolve("live/acknowledged");
    try (Storage storage = Fixtures.unflushed(directory)) {
      storage.write("a", entry(1, 40)).join();
      storage.write("B", entry(1, 40)).join();
      storage.createBlob("a", "snapshot").close();
    }

    try (Storage storage = started(RocksDbStorage.existing(directory))) {
      log = newest(directory, "*.log");
      storage.write("a", entry(2, 40)).join();
      lastRecord = (int) Files.size(log);
      witnessBeforeLast = Files.readAllBytes(witness);
      storage.write("a", entry(3, 40)).join();
    }
  }

  @Test
  void aTornLastWriteIsDroppedAndWritingGoesOn() throws IOException {
    Files.write(witness, witnessBeforeLast);
    byte[] whole = Files.readAllBytes(log);
    Map<Path, ByteBuffer> before = contents(directory);
    for (int cut : new int[] {lastRecord + 3, lastRecord + 30, whole.length - 1}) {
      for (int length : new int[] {cut, 4096}) {
        Fixtures.restore(directory, before);
        Files.write(log, Arrays.copyOf(Arrays.copyOf(whole, cut), length));
        try (Storage storage = refusing()) {
          storage.write("a", entry(4, 40)).join();
        }
        try (Storage storage = refusing()) {
          assertThat(keys(storage, "a")).containsExactly(1L, 2L, 4L);
        }
      }
    }
  }

  @Test
  void aTornLastRecordOfTheManifestIsDropped() throws IOException {
    byte[] beginning = Arrays.copyOf(new byte[] {9, 9, 9, 9, 100, 0, 1, 7}, 4096);
    Files.write(newest(directory, "MANIFEST-*"), beginning, StandardOpenOption.APPEND);
    assertIntact();
  }

  @Test
  void aWholeLastWriteThatTheWitnessMissedIsKept() throws IOException {
    Files.write(witness, witnessBeforeLast);
    assertIntact();
  }

  @Test
  void losingTheEndOfAnAcknowledgedWriteIsDamage() throws IOException {
    for (long length : new long[] {Files.size(log) - 1, lastRecord, 0}) {
      Disk.truncate(log, length);
      assertRefusedUntouched();
    }
  }

  @Test
  void everyChangedByteOfTheWriteAheadLogIsDamage() throws IOException {
    for (int offset = 0; offset < Files.size(log); offset++) {
      flip(log, offset, 0xff);
      assertRefusedUntouched();
      flip(log, offset, 0xff);
    }
    assertIntact();
  }

  @Test
  void everyChangedByteOfTheManifestAndItsPointerIsDamage() throws IOException {
    for (Path file : databaseFiles(directory, "{CURRENT,MANIFEST-*}")) {
      for (long offset = Files.size(file) - 1; offset >= 0; offset--) {
        flip(file, offset, 1);
        assertThatThrownBy(() -> refusing().close(), "%s at %d", file, offset)
            .isInstanceOf(DamagedDataException.class);
        flip(file, offset, 1);
      }
    }
    assertIntact();
  }

  @Test
  void aChangedByteInATableIsDamageUnlessItCarriesNothing() throws IOException {
    Map<Path, ByteBuffer> before = contents(directory);
    assertThat(databaseFiles(directory, "*.sst")).hasSize(4);
    for (Path table : databaseFiles(directory, "*.sst")) {
      for (long offset = Files.size(table) - 1; offset >= 0; offset -= STRIDE) {
        flip(table, offset, 0x10);
        assertDamagedOrIntact(before);
      }
    }
  }

  @Test
  void aManifestThatLostItsEndNeverHidesWrites() throws IOException {
    Map<Path, ByteBuffer> before = contents(directory);
    Path manifest = newest(directory, "MANIFEST-*");
    for (long length = Files.size(manifest) - 1; length >= 0; length -= STRIDE) {
      Disk.truncate(manifest, length);
      assertDamagedOrIntact(before);
    }
  }

  @Test
  void anyMissingFileOfTheDatabaseIsDamage() throws IOException {
    List<Path> files = databaseFiles(directory, "{CURRENT,MANIFEST-*,*.sst,*.log}");
    assertThat(files).hasSize(7);
    for (Path file : files) {
      Path away = Files.move(file, directory.resolve("away"));
      assertRefusedUntouched();
      Files.move(away, file);
    }
  }

  @Test
  void aRecordMissingFromTheMiddleIsDamage() throws IOException {
    byte[] whole = Files.readAllBytes(log);
    Files.write(log, Arrays.copyOfRange(whole, lastRecord, whole.length));
    assertRefusedUntouched();
  }

  @Test
  void aDamagedWitnessCostsNothing() throws IOException {
    flip(witness, 0, 1);
    assertIntact();
  }

  @Test
  void damagedFilesAreKeptAsideAndEveryLogIsMarkedLost() throws IOException {
    flip(log, 20, 1);
    Map<Path, ByteBuffer> damaged = contents(directory.resolve("live"));
    assertStartsLost();

    List<String> aside = Disk.list(directory.resolve("damaged"));
    assertThat(aside).hasSize(1);
    assertThat(contents(directory.resolve("damaged/" + aside.get(0) + "/live"))).isEqualTo(damaged);
  }

  @Test
  void aDatabaseThatIsGoneAltogetherMarksItsLogsLost() throws IOException {
    Disk.deleteTree(directory.resolve("live"));
    assertThatThrownBy(this::refusing).isInstanceOf(DamagedDataException.class);
    assertStartsLost();
  }

  @Test
  void settingAsideResumesAfterACrashAtAnyStep() throws IOException {
    flip(log, 20, 1);
    Map<Path, ByteBuffer> before = contents(directory);
    for (int steps = 1; steps <= 5; steps++) {
      Fixtures.restore(directory, before);
      Directory crashed = Directory.read(directory, "n1");
      crashed.lost().addAll(steps == 1 ? List.of("a") : List.of("a", "B"));
      if (steps >= 3) {
        Disk.move(crashed.live(), crashed.newDamagedFolder("all").resolve("live"));
      }
      if (steps >= 4) {
        crashed.held().removeAll(steps == 4 ? List.of("a") : List.of("a", "B"));
      }
      if (steps == 5) {
        Files.createDirectories(directory.resolve("live.new/db"));
        Files.writeString(directory.resolve("live.new/db/CURRENT"), "half");
      }
      assertStartsLost();
    }
  }

  private void assertStartsLost() throws IOException {
    try (Storage storage = started(directory)) {
      assertThat(storage.logs()).isEmpty();
      storage.write("a", entry(9, 40)).join();
    }
    try (Storage storage = refusing()) {
      assertThat(List.of("a", "B", "b", "c"))
          .filteredOn(storage::wasLost)
          .containsExactly("a", "B");
      assertThat(keys(storage, "a")).containsExactly(9L);
    }
  }

  /** RocksDB then flushes as it opens, and records one family after the other. */
  @Test
  void aShortManifestIsCaughtAfterAStartThatReplayedMoreThanAMemtable(@TempDir Path other)
      throws IOException {
    int count = 300;
    Settings small = Settings.at(other).withMemtableBytes(64 << 10);
    try (Storage storage = Fixtures.unflushed(other)) {
      storage
          .write(
              "a",
              LongStream.rangeClosed(1, count)
                  .mapToObj(key -> Fixtures.entry(key, 1024))
                  .flatMap(List::stream)
                  .toList())
          .join();
    }
    started(small).close();
    Map<Path, ByteBuffer> healthy = contents(other);
    Path manifest = Fixtures.newest(other, "MANIFEST-*");
    ByteBuffer records =
        ByteBuffer.wrap(Files.readAllBytes(manifest)).order(ByteOrder.LITTLE_ENDIAN);

    for (int at = 0; at < records.limit(); at += 7 + records.getShort(at + 4)) {
      Fixtures.restore(other, healthy);
      Disk.truncate(manifest, at);
      try (Storage storage = started(small)) {
        if (!storage.wasLost("a")) {
          assertThat(keys(storage, "a")).as("cut at %d", at).hasSize(count);
        }
      }
    }
  }

  private void assertDamagedOrIntact(Map<Path, ByteBuffer> restoreTo) throws IOException {
    Map<Path, ByteBuffer> damaged = contents(directory);
    try {
      assertIntact();
    } catch (DamagedDataException e) {
      assertThat(contents(directory)).isEqualTo(damaged);
    }
    Fixtures.restore(directory, restoreTo);
  }

  private void assertIntact() throws IOException {
    try (Storage storage = refusing()) {
      assertThat(keys(storage, "a")).containsExactly(1L, 2L, 3L);
      assertThat(keys(storage, "B")).containsExactly(1L);
      assertThat(storage.read("B", Storage.Table.STATE, 1, 1, 1).join().get(0).value())
          .isEqualTo(Fixtures.value(1, 8));
    }
  }

  private void assertRefusedUntouched() throws IOException {
    Map<Path, ByteBuffer> before = contents(directory);
    assertThatThrownBy(() -> refusing().close()).isInstanceOf(DamagedDataException.class);
    assertThat(contents(directory)).isEqualTo(before);
  }

  private Storage refusing() throws IOException {
    return started(RocksDbStorage.at(directory).withSetAsideOnDamage(false));
  }
}
