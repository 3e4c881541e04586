package org.synod.rocksdb;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.OptionalLong;
import org.rocksdb.RocksDB;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.synod.spi.DamagedDataException;
import org.synod.spi.Storage.Table;

/** Brings a locked directory to a database that is known to hold every acknowledged write. */
final class Recovery {
  private static final Logger LOG = LoggerFactory.getLogger(Recovery.class);

  private final Directory directory;
  private final Settings settings;

  Recovery(Directory directory, Settings settings) {
    this.directory = directory;
    this.settings = settings;
  }

  Database open() throws IOException {
    // Names that a killed process left unsynced are about to be relied on.
    for (Path folder : List.of(directory.root(), directory.live(), directory.blobs())) {
      if (Files.isDirectory(folder)) {
        Disk.syncDirectory(folder);
      }
    }
    if (settings.creates()
        && Files.notExists(directory.live())
        && directory.held().sorted().isEmpty()) {
      create();
      return use();
    }
    try {
      verify();
    } catch (DamagedDataException damage) {
      if (!settings.setsAside()) {
        throw damage;
      }
      setAside(damage);
      create();
      return use();
    }
    return sealedAfresh(use());
  }

  private Database use() throws IOException {
    return Database.open(directory.database(), Database.Mode.USE, settings.memtableBytes());
  }

  /** The number of the last group in a database whose history has no gap. */
  static long lastGroup(Database database) throws IOException {
    List<Long> seals = new ArrayList<>();
    database.scan(
        Table.STATE,
        Keys.seal(0),
        Keys.beforeClaims(),
        cursor -> {
          for (; cursor.isValid(); cursor.next()) {
            seals.add(Keys.number(cursor.key()));
          }
        });
    if (seals.size() != 1) {
      throw new DamagedDataException(
          "writes are missing from the database: its history breaks off at " + seals);
    }
    return seals.get(0);
  }

  /**
   * Flushes what was recovered, under a new seal. RocksDB may have flushed one family after the
   * other as it opened, so the old seal no longer vouches for the entries.
   */
  private static Database sealedAfresh(Database database) throws IOException {
    try (Batch empty = new Batch(database, RocksDB::write)) {
      long next = lastGroup(database) + 1;
      database.run(db -> empty.commit(db, next));
      database.flush();
      return database;
    } catch (IOException | RuntimeException | Error e) {
      database.close();
      throw e;
    }
  }

  /** Looks before it opens for writing, because RocksDB then deletes files it does not know. */
  private void verify() throws IOException {
    RecordFile manifest = checkManifest();
    List<RecordFile> logs = checkWriteAheadLogs();
    // RocksDB cannot even look at a database whose manifest ends in zeros.
    byte[] tail = manifest.tornTail();
    manifest.dropTornTail();
    try {
      inspect();
    } catch (DamagedDataException e) {
      manifest.restore(tail);
      throw e;
    }
    for (RecordFile log : logs) {
      log.dropTornTail();
      log.sync();
    }
  }

  private void inspect() throws IOException {
    try (Database database =
        Database.open(directory.database(), Database.Mode.INSPECT, settings.memtableBytes())) {
      checkOwner(database);
      // Reads the tables, which are small, and not the entries' values. Compaction would stop the
      // database at a bad block in a table.
      database.run(RocksDB::verifyChecksum);
      checkWitness(lastGroup(database));
    }
  }

  private RecordFile checkManifest() throws IOException {
    Path current = directory.database().resolve("CURRENT");
    try {
      String name = new String(Files.readAllBytes(current), US_ASCII);
      if (!name.matches("MANIFEST-\\d{1,20}\n")) {
        throw new DamagedDataException(current + " does not name a manifest");
      }
      return RecordFile.check(current.resolveSibling(name.strip()));
    } catch (NoSuchFileException e) {
      throw new DamagedDataException(e.getFile() + " is missing", e);
    }
  }

  private List<RecordFile> checkWriteAheadLogs() throws IOException {
    List<String> names =
        Disk.list(directory.database()).stream()
            .filter(name -> name.matches("\\d+\\.log"))
            .sorted(Comparator.comparingInt(String::length))
            .toList();
    List<RecordFile> logs = new ArrayList<>();
    for (String name : names) {
      RecordFile log = RecordFile.check(directory.database().resolve(name));
      for (RecordFile earlier : logs) {
        if (earlier.torn() && log.intactBytes() > 0) {
          throw new DamagedDataException(earlier.path() + " is cut short, but is not the last");
        }
      }
      logs.add(log);
    }
    return logs;
  }

  private void checkOwner(Database database) throws IOException {
    byte[] owner =
        database.call(
            db -> {
              byte[] row = db.get(Keys.owner());
              if (row == null) {
                throw new DamagedDataException(directory.database() + " has lost its first write");
              }
              return row;
            });
    Identity.checkFormat(directory.root(), owner[0]);
    Identity.checkOwner(
        directory.root(), new String(owner, 1, owner.length - 1, US_ASCII), directory.nodeId());
  }

  private void checkWitness(long lastGroup) throws IOException {
    OptionalLong acknowledged = Witness.read(directory.witness());
    if (acknowledged.isEmpty()) {
      LOG.warn("{} is missing or damaged. It holds no data, and is made anew", directory.witness());
    } else if (acknowledged.getAsLong() > lastGroup) {
      throw new DamagedDataException(
          "%s ends at write %d, but write %d was acknowledged"
              .formatted(directory.database(), lastGroup, acknowledged.getAsLong()));
    }
  }

  /** After a crash at any step, the next start finds damage again and does the remaining steps. */
  private void setAside(DamagedDataException damage) throws IOException {
    List<String> logs = directory.held().sorted();
    directory.lost().addAll(logs);
    String remains = "No files were left to keep";
    if (Files.exists(directory.live())) {
      Path folder = directory.newDamagedFolder("all");
      Disk.move(directory.live(), folder.resolve(Directory.LIVE));
      remains = "Its files are now in " + folder;
    }
    directory.held().removeAll(logs);
    LOG.error(
        "The storage in {} is damaged: {}. {}. It starts empty, and its {} logs must rejoin their"
            + " peers",
        directory.root(),
        damage.getMessage(),
        remains,
        logs.size());
  }

  /** Builds under another name, so that a crash cannot leave a half that looks like damage. */
  private void create() throws IOException {
    Path draft = directory.root().resolve(Directory.DRAFT);
    Disk.deleteTree(draft);
    Files.createDirectories(draft.resolve(Directory.BLOBS));
    try (Database database =
        Database.open(
            draft.resolve(Directory.DATABASE), Database.Mode.CREATE, settings.memtableBytes())) {
      database.run(
          db -> {
            db.put(Keys.owner(), ((char) Identity.FORMAT + directory.nodeId()).getBytes(US_ASCII));
            db.put(Keys.seal(0), new byte[0]);
          });
      database.flush();
    }
    try (Witness witness = new Witness(draft.resolve(Directory.WITNESS))) {
      witness.record(0);
    }
    Disk.syncDirectory(draft);
    Disk.move(draft, directory.live());
  }
}
