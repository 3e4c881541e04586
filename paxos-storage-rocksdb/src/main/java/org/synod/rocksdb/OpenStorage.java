package org.synod.rocksdb;

import java.io.IOException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Optional;
import java.util.SortedSet;
import java.util.TreeSet;
import java.util.concurrent.CompletableFuture;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.synod.internal.threads.Uninterruptibly;

/** The parts of a started storage: puts them together, and takes them apart in a safe order. */
final class OpenStorage {
  private static final Logger LOG = LoggerFactory.getLogger(OpenStorage.class);

  /** What holds a file, the last opened first. */
  private final Deque<AutoCloseable> resources;

  private final Directory directory;
  private final Database database;
  private final Rows rows;
  private final Blobs blobs;
  private final Writer writer;
  private final Reader reader;
  private final Thread writerThread;
  private final Thread readerThread;
  private final Thread housekeeperThread;

  static OpenStorage start(Settings settings, String nodeId) throws IOException {
    Deque<AutoCloseable> resources = new ArrayDeque<>();
    OpenStorage storage;
    try {
      storage = new OpenStorage(settings, claim(settings, nodeId, resources), resources);
    } catch (FileSystemException e) {
      release(resources);
      // Its own message is often no more than a path.
      throw new IOException("cannot use " + settings.directory() + " as a data directory: " + e, e);
    } catch (IOException | RuntimeException | Error e) {
      release(resources);
      throw e;
    }
    try {
      storage.writerThread.start();
      storage.readerThread.start();
      storage.housekeeperThread.start();
    } catch (Error e) {
      storage.close();
      throw e;
    }
    return storage;
  }

  private static Directory claim(Settings settings, String nodeId, Deque<AutoCloseable> resources)
      throws IOException {
    Path root = settings.directory();
    Database.checkPath(root.toString(), System.getProperty("sun.jnu.encoding", "UTF-8"));
    if (!settings.creates() && Identity.read(root).isEmpty()) {
      throw new IOException(root + " holds no Synod storage: it has no file " + Identity.FILE);
    }
    NativeLibrary.load(settings.nativeFolder());
    Disk.createDirectories(root);
    resources.push(DirectoryLock.acquire(root));
    Optional<String> owner = Identity.read(root);
    if (owner.isPresent()) {
      Identity.checkOwner(root, owner.get(), nodeId);
    } else {
      refuseStrangers(root);
    }
    return Directory.read(root, nodeId);
  }

  /** The storage moves and deletes what is under these names, so it must be its own. */
  private static void refuseStrangers(Path root) throws IOException {
    if (Files.isDirectory(root.resolve(Directory.LIVE).resolve(Directory.DATABASE))) {
      return; // Only the identity is missing, and the database knows its owner.
    }
    for (String name : List.of(Directory.LIVE, Directory.DRAFT, Directory.TRASH)) {
      if (Files.exists(root.resolve(name))) {
        throw new IOException(
            root + " is not a Synod data directory, and already has something named " + name);
      }
    }
  }

  private OpenStorage(Settings settings, Directory directory, Deque<AutoCloseable> resources)
      throws IOException {
    this.resources = resources;
    this.directory = directory;
    String nodeId = directory.nodeId();
    if (Files.notExists(directory.live())) {
      ensureIdentity(directory);
    }
    database = new Recovery(directory, settings).open();
    resources.push(database);
    ensureIdentity(directory);
    rows = new Rows(database, new Segments(directory.segments()));
    directory.held().addAll(rows.logsWithState());

    Witness witness = new Witness(directory.witness());
    resources.push(witness);
    Trash trash = new Trash(directory.trash());
    blobs = new Blobs(directory, trash);
    resources.push(blobs);

    Backlog backlog = new Backlog(2 * settings.memtableBytes());
    if (settings.creates()) {
      // A trim or a deletion just before the last stop may not have been acted on.
      backlog.add(0, Span.EVERY_LOG);
    }
    writer =
        new Writer(
            directory.root(), new Committer(settings, rows, directory.held(), witness, backlog));
    reader = new Reader(rows);
    Reclaimer reclaimer =
        new Reclaimer(rows, writer, directory.held(), 4 * settings.memtableBytes());
    writerThread = thread(nodeId, "writer", writer);
    readerThread = thread(nodeId, "reader", reader);
    housekeeperThread =
        thread(nodeId, "housekeeper", new Housekeeper(backlog, reclaimer, witness, trash));
  }

  private static void ensureIdentity(Directory directory) throws IOException {
    if (Identity.read(directory.root()).isEmpty()) {
      Identity.write(directory.root(), directory.nodeId());
    }
  }

  private static Thread thread(String nodeId, String role, Runnable work) {
    Thread thread = new Thread(work, "synod-" + nodeId + "-storage-" + role);
    thread.setDaemon(true);
    return thread;
  }

  Directory directory() {
    return directory;
  }

  Writer writer() {
    return writer;
  }

  Reader reader() {
    return reader;
  }

  Blobs blobs() {
    return blobs;
  }

  List<String> logs() throws IOException {
    SortedSet<String> logs = new TreeSet<>(blobs.logs());
    for (String log : directory.held().sorted()) {
      if (rows.existFor(log)) {
        logs.add(log);
      }
    }
    return List.copyOf(logs);
  }

  CompletableFuture<Void> delete(String log) {
    return writer.submit(
        new Job.Exclusive(new LogRemoval(directory, database, blobs, log)::delete));
  }

  CompletableFuture<Void> setAside(String log) {
    return writer.submit(
        new Job.Exclusive(new LogRemoval(directory, database, blobs, log)::setAside));
  }

  /**
   * Any thread may call this, also the writer or the reader from a future's continuation. The
   * writer waits for neither of the two and the reader only for the writer, so there is no cycle.
   */
  void close() {
    Thread caller = Thread.currentThread();
    housekeeperThread.interrupt();
    reader.stop();
    writer.stop();
    if (caller == writerThread) {
      writer.abandon();
    } else {
      Uninterruptibly.join(writerThread);
    }
    database.close();
    Uninterruptibly.join(housekeeperThread);
    release(resources);
    if (caller != writerThread && caller != readerThread) {
      Uninterruptibly.join(readerThread);
    }
  }

  private static void release(Deque<AutoCloseable> resources) {
    synchronized (resources) {
      while (!resources.isEmpty()) {
        try {
          resources.pop().close();
        } catch (Exception e) {
          LOG.warn("A file of the storage did not close cleanly: {}", e.toString());
        }
      }
    }
  }
}
