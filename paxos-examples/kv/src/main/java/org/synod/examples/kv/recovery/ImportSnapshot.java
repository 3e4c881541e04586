package org.synod.examples.kv.recovery;

import java.io.BufferedInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.synod.Members;
import org.synod.recovery.Recovery;
import org.synod.rocksdb.RocksDbStorage;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** Makes the first node of a new cluster from an export. */
@Command(
    name = "import-snapshot",
    description = "Founds a new cluster of one node from an exported snapshot, in a new directory.")
@SuppressWarnings("NullAway.Init") // Picocli sets the required fields.
public final class ImportSnapshot extends OfflineCommand {
  @Option(
      names = "--member",
      required = true,
      paramLabel = "ID=HOST:PORT",
      description = "The new node, and where peers will reach it.")
  Members member;

  @Option(
      names = "--file",
      required = true,
      paramLabel = "FILE",
      description = "What export-snapshot wrote.")
  Path file;

  @Override
  void run() throws IOException {
    Map.Entry<String, String> self = only(member);
    if (!Files.isReadable(file) || Files.isDirectory(file)) {
      throw new IOException("--file " + file + " is not a file that can be read");
    }
    RocksDbStorage storage = RocksDbStorage.at(data).withSetAsideOnDamage(false);
    try (InputStream in = new BufferedInputStream(Files.newInputStream(file));
        Recovery recovery = Recovery.open(self.getKey(), storage)) {
      long index = recovery.importSnapshot(LOG, self.getValue(), in);
      print(self.getKey() + " is the only member of a new cluster, through index " + index + ".");
    }
    printHowToStart(member);
  }
}
