package org.synod.rocksdb;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Setting a log aside lists the files and then links each, while RocksDB may still purge some. */
class LogRemovalTest {
  @TempDir Path live;
  @TempDir Path aside;

  @Test
  void aFileThatWasPurgedSinceItWasListedIsLeftOut() throws IOException {
    LogRemoval.link(live.resolve("000007.sst"), aside.resolve("000007.sst"));

    assertThat(aside).isEmptyDirectory();
  }

  @Test
  void aFileThatIsThereButCannotBeKeptIsAFailure() throws IOException {
    Path table = Files.createFile(live.resolve("000007.sst"));

    assertThatThrownBy(() -> LogRemoval.link(table, aside.resolve("missing/000007.sst")))
        .isInstanceOf(IOException.class);
  }
}
