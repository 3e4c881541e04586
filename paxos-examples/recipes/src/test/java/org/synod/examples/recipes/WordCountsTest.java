package org.synod.examples.recipes;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.synod.LogOptions;
import org.synod.Members;
import org.synod.PaxosNode;
import org.synod.ReplicatedLog;
import org.synod.SnapshotStateMachine;
import org.synod.rocksdb.RocksDbStorage;
import org.synod.testing.InMemoryNetwork;

@Timeout(60)
class WordCountsTest {
  @TempDir Path folder;

  private long countOnce(String database, String word, boolean snapshot) throws Exception {
    try (WordCounts counts = new WordCounts(folder.resolve(database));
        PaxosNode node =
            PaxosNode.builder("n1")
                .transport(new InMemoryNetwork().transport())
                .storage(RocksDbStorage.at(folder.resolve("log")))
                .start()) {
      ReplicatedLog<Long> log =
          node.open(
              "words",
              Members.parse("n1=n1.invalid:1"),
              counts,
              LogOptions.defaults().withRetainedLogBytes(0));
      long count = log.propose(word.getBytes(UTF_8)).get().result();
      if (snapshot) {
        log.snapshot().get();
      }
      return count;
    }
  }

  @Test
  void aRestartAppliesNothingTwiceAndALostDatabaseIsRebuilt() throws Exception {
    assertThat(countOnce("words", "paxos", false)).isEqualTo(1);
    assertThat(countOnce("words", "paxos", true)).isEqualTo(2);
    assertThat(countOnce("words", "paxos", false)).isEqualTo(3);

    assertThat(countOnce("empty", "paxos", false)).isEqualTo(4);
    assertThat(countOnce("words", "paxos", false)).isEqualTo(5);
  }

  @Test
  void aRestoreThatIsCutShortLeavesNoIndex() throws Exception {
    try (WordCounts counts = new WordCounts(folder)) {
      counts.apply(7, UTF_8.encode("paxos"));
      ByteArrayOutputStream saved = new ByteArrayOutputStream();
      try (SnapshotStateMachine.View view = counts.capture()) {
        view.writeTo(saved);
      }
      int firstRow = Integer.BYTES + 6 + Long.BYTES;

      assertThatIOException()
          .isThrownBy(
              () -> counts.restore(new ByteArrayInputStream(saved.toByteArray(), 0, firstRow)));

      assertThat(counts.durableIndex()).isZero();
    }
  }
}
