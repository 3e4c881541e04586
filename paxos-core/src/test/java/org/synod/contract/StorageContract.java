package org.synod.contract;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.synod.spi.Storage.Table.CHECKPOINTS;
import static org.synod.spi.Storage.Table.ENTRIES;
import static org.synod.spi.Storage.Table.STATE;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Queue;
import java.util.Random;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.synod.spi.DamagedDataException;
import org.synod.spi.Storage;
import org.synod.spi.Storage.BlobWriter;
import org.synod.spi.Storage.Change;
import org.synod.spi.Storage.Put;
import org.synod.spi.Storage.Remove;
import org.synod.spi.Storage.Row;
import org.synod.spi.Storage.Table;

/**
 * What every {@link Storage} must do. Extend it and implement {@link #newStorage}. Power cuts,
 * failing disks and damage depend on the implementation, and are left to its own tests.
 */
@Timeout(value = 60, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
public abstract class StorageContract {
  private static final long MAX = Long.MAX_VALUE;

  private Storage storage;

  /** Returns an unstarted storage. All those of one test share their data, which starts empty. */
  protected abstract Storage newStorage() throws IOException;

  @BeforeEach
  protected void startStorage() throws IOException {
    storage = newStorage();
    storage.start("n1");
  }

  @AfterEach
  protected void closeStorage() {
    storage.close();
  }

  @Test
  void logsAndTablesKeepTheirRowsApartAcrossARestart() throws Exception {
    List<String> logs = List.of("A", "a", "a.", "a.b", "aA", "ab", "x".repeat(100));
    assertThat(storage.logs()).isEmpty();
    for (String log : logs) {
      for (Table table : Table.values()) {
        write(log, put(table, 0, log + table), put(table, MAX, ""));
      }
      blob(log, "same", log);
    }
    restart();

    assertThat(storage.logs()).isEqualTo(logs);
    for (String log : logs) {
      for (Table table : Table.values()) {
        assertThat(rows(log, table)).containsExactly("0=" + log + table, MAX + "=");
      }
      assertThat(storage.readBlob(log, "same", 0, 200)).asString(UTF_8).isEqualTo(log);
      assertThat(storage.wasLost(log)).isFalse();
    }
  }

  @Test
  void aReadKeepsToItsRangeAndStopsAfterTheRowThatFillsIt() throws Exception {
    write("a", put(ENTRIES, 256, "cc"), put(ENTRIES, 1, "aa"), put(ENTRIES, 255, "bb"));

    assertThat(rows("a", ENTRIES, 1, 255, 99)).containsExactly("1=aa", "255=bb");
    assertThat(rows("a", ENTRIES, 2, MAX, 99)).containsExactly("255=bb", "256=cc");
    assertThat(rows("a", ENTRIES, 0, MAX, 1)).containsExactly("1=aa");
    assertThat(rows("a", ENTRIES, 0, MAX, 2)).containsExactly("1=aa");
    assertThat(rows("a", ENTRIES, 0, MAX, 3)).containsExactly("1=aa", "255=bb");
    assertThat(rows("a", ENTRIES, 2, 254, 99)).isEmpty();
    assertThat(rows("a", ENTRIES, 256, 1, 99)).isEmpty();
    assertThat(rows("unknown", ENTRIES)).isEmpty();
    assertThat(storage.logs()).containsExactly("a");
  }

  @Test
  void aValueIsItsPartsJoinedAndTheyAreLeftAsTheyWere() throws Exception {
    List<ByteBuffer> parts =
        List.of(
            bytes("..ab..").position(2).limit(4),
            bytes(""),
            bytes("_cd").position(1).slice().asReadOnlyBuffer(),
            ByteBuffer.allocateDirect(2).put(bytes("ef")).flip());
    write("a", new Put(ENTRIES, 1, parts), new Put(ENTRIES, 2, List.of()));

    assertThat(parts).extracting(ByteBuffer::remaining).containsExactly(2, 0, 2, 2);
    ByteBuffer owned = storage.read("a", ENTRIES, 1, 1, 1).get().get(0).value();
    owned.array()[owned.arrayOffset() + owned.position()] = 'X';
    assertThat(rows("a", ENTRIES)).containsExactly("1=abcdef", "2=");
  }

  @Test
  void theLargestEntrySurvivesARestart() throws Exception {
    byte[] part = new byte[1 << 20];
    new Random(1).nextBytes(part);
    write("a", new Put(ENTRIES, 7, Collections.nCopies(61, ByteBuffer.wrap(part))));
    restart();

    ByteBuffer value = storage.read("a", ENTRIES, 0, MAX, 1).get().get(0).value();
    assertThat(value.remaining()).isEqualTo(61 << 20);
    for (int at = value.position(); at < value.limit(); at += part.length) {
      assertThat(value.slice(at, part.length).mismatch(ByteBuffer.wrap(part))).isEqualTo(-1);
    }
  }

  @Test
  void changesTakeEffectInOrderLikeThoseOfASortedMap() throws Exception {
    Random random = new Random(2);
    for (Table table : Table.values()) {
      TreeMap<Long, String> model = new TreeMap<>();
      List<CompletableFuture<Void>> writes = new ArrayList<>();
      for (int i = 0; i < 300; i++) {
        List<Change> changes = new ArrayList<>();
        for (int left = random.nextInt(4); left > 0; left--) {
          long key = random.nextInt(100);
          if (random.nextInt(5) == 0) {
            long to = key + random.nextInt(8) - 2;
            changes.add(new Remove(table, key, to));
            model.keySet().removeIf(held -> held >= key && held <= to);
          } else {
            changes.add(put(table, key, i + "." + left));
            model.put(key, key + "=" + i + "." + left);
          }
        }
        writes.add(storage.write("a", changes));
      }
      writes.get(writes.size() - 1).get();

      assertThat(writes).allMatch(write -> write.isDone() && !write.isCompletedExceptionally());
      assertThat(rows("a", table)).containsExactlyElementsOf(model.values());
      restart();
      assertThat(rows("a", table)).containsExactlyElementsOf(model.values());
    }
  }

  @Test
  void aRemovalToTheLargestKeyStaysWithinItsTable() throws Exception {
    write("a", put(STATE, 0, "s"), put(CHECKPOINTS, 1, "c"), put(CHECKPOINTS, MAX, "c"));
    write("b", put(CHECKPOINTS, 0, "b"));
    write("a", new Remove(CHECKPOINTS, 0, MAX));

    assertThat(rows("a", CHECKPOINTS)).isEmpty();
    assertThat(rows("a", STATE)).containsExactly("0=s");
    assertThat(rows("b", CHECKPOINTS)).containsExactly("0=b");
  }

  @Test
  void aBadWriteChangesNothingAndHarmsNoOther() throws Exception {
    assertThatThrownBy(() -> write("a", put(STATE, 1, "x"), put(STATE, -1, "x")))
        .hasCauseInstanceOf(IllegalArgumentException.class);
    assertThatThrownBy(() -> write("../a", put(STATE, 1, "x")))
        .hasCauseInstanceOf(IllegalArgumentException.class);
    assertThatThrownBy(() -> storage.createBlob("a", "../b"))
        .isInstanceOf(IllegalArgumentException.class);
    assertThatThrownBy(() -> storage.createBlob("a", "Upper"))
        .isInstanceOf(IllegalArgumentException.class);

    write("a", put(STATE, 2, "y"));
    assertThat(rows("a", STATE)).containsExactly("2=y");
  }

  @Test
  void deleteRemovesOneLogAfterItsEarlierWrites() throws Exception {
    write("ab", put(ENTRIES, 1, "kept"));
    blob("a", "snapshot", "old");
    Future<Void> earlier = storage.write("a", List.of(put(STATE, 1, "x"), put(ENTRIES, 1, "x")));
    storage.delete("a").get();
    storage.delete("unknown").get();
    assertThat(earlier).isDone();
    restart();

    assertThat(storage.logs()).containsExactly("ab");
    assertThat(storage.blobs("a")).isEmpty();
    assertThat(rows("a", STATE)).isEmpty();
    assertThat(rows("ab", ENTRIES)).containsExactly("1=kept");
    write("a", put(ENTRIES, 2, "new"));
    assertThat(rows("a", ENTRIES)).containsExactly("2=new");
  }

  @Test
  void aLogThatWasSetAsideIsEmptyAndStaysMarkedUntilDeleted() throws Exception {
    write("a", put(STATE, 1, "x"), put(ENTRIES, 1, "x"));
    write("A", put(STATE, 1, "kept"));
    blob("a", "snapshot", "old");
    storage.setAside("a").get();

    assertThat(storage.wasLost("a")).isTrue();
    assertThat(storage.logs()).containsExactly("A");
    write("a", put(STATE, 2, "new"));
    restart();
    assertThat(storage.wasLost("a")).isTrue();
    assertThat(storage.wasLost("A")).isFalse();
    assertThat(rows("a", STATE)).containsExactly("2=new");
    assertThat(rows("a", ENTRIES)).isEmpty();
    assertThat(storage.blobs("a")).isEmpty();
    assertThat(rows("A", STATE)).containsExactly("1=kept");

    storage.delete("a").get();
    restart();
    assertThat(storage.wasLost("a")).isFalse();
  }

  @Test
  void blobsAreWrittenReadReplacedAndDeleted() throws Exception {
    blob("a", "s-1", "a longer first version");
    try (BlobWriter writer = storage.createBlob("a", "s-1")) {
      ByteBuffer reused = ByteBuffer.allocateDirect(3);
      writer.write(reused.put(bytes("abc")).flip());
      writer.write(reused.clear().put(bytes("def")).flip());
      writer.write(bytes("__gh").position(1).slice().position(1));
      writer.finish();
    }
    storage.createBlob("a", "s").close();

    assertThat(storage.blobs("a")).containsExactly("s", "s-1");
    assertThat(storage.readBlob("a", "s-1", 2, 3)).asString(UTF_8).isEqualTo("cde");
    assertThat(storage.readBlob("a", "s-1", 5, Integer.MAX_VALUE)).asString(UTF_8).isEqualTo("fgh");
    assertThat(storage.readBlob("a", "s-1", MAX, 1)).isEmpty();

    storage.deleteBlob("a", "s-1");
    storage.deleteBlob("unknown", "s-1");
    assertThat(storage.blobs("a")).containsExactly("s");
    assertThatThrownBy(() -> storage.readBlob("a", "s-1", 0, 1))
        .isInstanceOf(DamagedDataException.class);
  }

  @Test
  void startRefusesAStorageInUseOrOfAnotherNode() throws Exception {
    try (Storage second = newStorage()) {
      assertThatThrownBy(() -> second.start("n1"))
          .isInstanceOf(IOException.class)
          .hasMessageContaining("in use");
    }
    write("a", put(STATE, 1, "x"));
    storage.close();

    // Not closed: a failed start must leave nothing open by itself.
    assertThatThrownBy(() -> newStorage().start("n2"))
        .isInstanceOf(IOException.class)
        .hasMessageContainingAll("n1", "n2");
    startStorage();
    assertThat(rows("a", STATE)).containsExactly("1=x");
  }

  @Test
  void everyCallFailsAfterClose() throws Exception {
    blob("a", "s", "x");
    BlobWriter writer = storage.createBlob("a", "t");
    storage.close();
    storage.close();
    newStorage().close();

    for (Future<?> call :
        List.of(
            storage.write("a", List.of(put(STATE, 1, "x"))),
            storage.read("a", STATE, 0, 1, 1),
            storage.delete("a"),
            storage.setAside("a"))) {
      assertThatThrownBy(call::get).hasCauseInstanceOf(IOException.class);
    }
    assertThatThrownBy(storage::logs).isInstanceOf(IOException.class);
    assertThatThrownBy(() -> storage.blobs("a")).isInstanceOf(IOException.class);
    assertThatThrownBy(() -> storage.createBlob("a", "u")).isInstanceOf(IOException.class);
    assertThatThrownBy(() -> storage.readBlob("a", "s", 0, 1)).isInstanceOf(IOException.class);
    assertThatThrownBy(() -> storage.deleteBlob("a", "s")).isInstanceOf(IOException.class);
    assertThatThrownBy(() -> writer.write(bytes("x"))).isInstanceOf(IOException.class);
    assertThatThrownBy(writer::finish).isInstanceOf(IOException.class);
    writer.close();
  }

  @Test
  void closeAmidOtherCallsSettlesEveryFutureAndKeepsWhatWasAcknowledged() throws Exception {
    for (int round = 0; round < 5; round++) {
      Queue<Future<?>> futures = new ConcurrentLinkedQueue<>();
      CountDownLatch busy = new CountDownLatch(3);
      List<FutureTask<Long>> users = new ArrayList<>();
      for (int user = 0; user < 3; user++) {
        String log = round + "-" + user;
        users.add(new FutureTask<>(() -> useUntilClosed(log, futures, busy)));
        new Thread(users.get(user)).start();
      }
      busy.await();
      storage.close();
      for (FutureTask<Long> user : users) {
        user.get();
      }
      assertThat(futures).allMatch(Future::isDone);

      startStorage();
      for (int user = 0; user < 3; user++) {
        long last = users.get(user).get();
        assertThat(rows(round + "-" + user, ENTRIES, last, last, 1)).containsExactly(last + "=x");
      }
    }
  }

  /** Returns the last key that was acknowledged. */
  private long useUntilClosed(String log, Queue<Future<?>> futures, CountDownLatch busy)
      throws InterruptedException {
    long acknowledged = -1;
    try {
      for (long key = 0; ; key++) {
        Future<Void> write =
            storage.write(log, List.of(put(ENTRIES, key, "x"), new Remove(ENTRIES, 0, key - 3)));
        futures.add(write);
        futures.add(storage.read(log, ENTRIES, 0, MAX, 100));
        blob(log, "s", "x");
        write.get();
        acknowledged = key;
        if (key == 2) {
          busy.countDown();
        }
      }
    } catch (IOException | ExecutionException closed) {
      return acknowledged;
    }
  }

  private void restart() throws IOException {
    storage.close();
    startStorage();
  }

  private void write(String log, Change... changes) throws Exception {
    storage.write(log, List.of(changes)).get();
  }

  private void blob(String log, String name, String content) throws IOException {
    try (BlobWriter writer = storage.createBlob(log, name)) {
      writer.write(bytes(content));
      writer.finish();
    }
  }

  private List<String> rows(String log, Table table) throws Exception {
    return rows(log, table, 0, MAX, Integer.MAX_VALUE);
  }

  private List<String> rows(String log, Table table, long from, long to, int maxBytes)
      throws Exception {
    List<Row> rows = storage.read(log, table, from, to, maxBytes).get();
    return rows.stream().map(row -> row.key() + "=" + UTF_8.decode(row.value())).toList();
  }

  private static Put put(Table table, long key, String value) {
    return new Put(table, key, List.of(bytes(value)));
  }

  private static ByteBuffer bytes(String text) {
    return ByteBuffer.wrap(text.getBytes(UTF_8));
  }
}
