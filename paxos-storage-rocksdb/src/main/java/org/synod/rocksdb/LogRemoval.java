package org.synod.rocksdb;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import org.rocksdb.RocksDB;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.synod.spi.Storage.Change;
import org.synod.spi.Storage.Remove;
import org.synod.spi.Storage.Table;

/** Deletes one log or sets it aside, on the writer's thread. */
record LogRemoval(Directory directory, Database database, Blobs blobs, String log) {
  private static final Logger LOG = LoggerFactory.getLogger(LogRemoval.class);

  void delete(Committer committer) throws IOException {
    removeRows(committer);
    blobs.deleteAll(log);
    directory.lost().removeAll(List.of(log));
  }

  /**
   * The rows go last, so that no crash leaves a log that looks new, or a copy that lacks its blobs.
   */
  void setAside(Committer committer) throws IOException {
    Path folder = directory.newDamagedFolder(NameSet.fileName(log));
    Path live = folder.resolve(Directory.LIVE);
    try {
      copyDatabase(live.resolve(Directory.DATABASE));
      copySegments(live.resolve(Directory.SEGMENTS));
    } catch (IOException e) {
      // Nothing has left its place yet, and half a copy would only fill the disk.
      Disk.deleteTree(folder);
      throw e;
    }
    directory.lost().addAll(List.of(log));
    blobs.moveAll(log, live.resolve(Directory.BLOBS));
    removeRows(committer);
    LOG.warn("The data of log '{}' was set aside in {}", log, folder);
  }

  private void removeRows(Committer committer) throws IOException {
    if (directory.held().contains(log)) {
      List<Change> removals =
          Arrays.stream(Table.values())
              .<Change>map(table -> new Remove(table, 0, Long.MAX_VALUE))
              .toList();
      committer.commit(List.of(Job.Write.of(log, removals)));
      committer.forget(log);
    }
  }

  /** Keeps the files as they are, damage and all. RocksDB's checkpoint fails on a missing one. */
  private void copyDatabase(Path target) throws IOException {
    Path source = directory.database();
    Disk.createDirectories(target);
    database.run(RocksDB::disableFileDeletions);
    try {
      database.flush();
      // The manifest goes first: whatever it names exists by then.
      Disk.copy(source.resolve("CURRENT"), target.resolve("CURRENT"));
      String manifest = Files.readString(target.resolve("CURRENT")).strip();
      Disk.copy(source.resolve(manifest), target.resolve(manifest));
      for (String name : Disk.list(source)) {
        if (name.endsWith(".sst") || name.endsWith(".blob")) {
          link(source.resolve(name), target.resolve(name));
        }
      }
    } finally {
      database.run(RocksDB::enableFileDeletions);
    }
    Disk.copy(directory.witness(), target.resolveSibling(Directory.WITNESS));
    Disk.syncDirectory(target);
  }

  private void copySegments(Path target) throws IOException {
    Disk.createDirectories(target);
    for (String name : Disk.list(directory.segments())) {
      link(directory.segments().resolve(name), target.resolve(name));
    }
    Disk.syncDirectory(target);
  }

  static void link(Path file, Path name) throws IOException {
    try {
      Files.createLink(name, file);
    } catch (IOException | UnsupportedOperationException e) {
      try {
        Disk.copy(file, name);
      } catch (NoSuchFileException gone) {
        // Deleted just now, so nothing pointed to it.
        Files.deleteIfExists(name);
      }
    }
  }
}
