package org.synod.testing;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.EnumMap;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;
import org.synod.spi.DamagedDataException;
import org.synod.spi.Names;
import org.synod.spi.Storage;

/**
 * A storage on the heap, for tests. Its data outlives {@link #close}, so a node can be restarted on
 * {@link #reopen()}. It is thread-safe, has no threads, and returns futures that are already
 * complete. {@link #setAside} keeps no copy.
 */
public final class InMemoryStorage implements Storage {
  private final Disk disk;
  private boolean used;

  /** Creates an empty storage. */
  public InMemoryStorage() {
    this(new Disk());
  }

  private InMemoryStorage(Disk disk) {
    this.disk = disk;
  }

  /** Returns an unstarted storage over the same data. It can start once this one is closed. */
  public InMemoryStorage reopen() {
    return new InMemoryStorage(disk);
  }

  @Override
  public void start(String nodeId) throws IOException {
    String id = Names.check("node id", nodeId);
    synchronized (disk) {
      if (used) {
        throw new IOException("this storage was already started or closed; use reopen()");
      }
      if (disk.user != null) {
        throw new IOException("the storage is in use by another node");
      }
      if (disk.nodeId != null && !disk.nodeId.equals(id)) {
        throw new IOException(
            "the storage belongs to node '" + disk.nodeId + "', not '" + id + "'");
      }
      used = true;
      disk.nodeId = id;
      disk.user = this;
    }
  }

  @Override
  public List<String> logs() throws IOException {
    synchronized (disk) {
      checkOpen();
      return disk.logs.entrySet().stream()
          .filter(log -> log.getValue().hasData())
          .map(Map.Entry::getKey)
          .toList();
    }
  }

  @Override
  public CompletableFuture<Void> write(String log, List<Change> changes) {
    return run(log, data -> data.apply(changes));
  }

  @Override
  public CompletableFuture<List<Row>> read(
      String log, Table table, long from, long to, int maxBytes) {
    List<Row> rows = new ArrayList<>();
    return run(log, data -> data.read(table, from, to, maxBytes, rows)).thenApply(done -> rows);
  }

  @Override
  public CompletableFuture<Void> delete(String log) {
    return run(
        log,
        data -> {
          disk.logs.remove(log);
          disk.lost.remove(log);
        });
  }

  @Override
  public CompletableFuture<Void> setAside(String log) {
    return run(
        log,
        data -> {
          disk.logs.remove(log);
          disk.lost.add(log);
        });
  }

  @Override
  public boolean wasLost(String log) {
    synchronized (disk) {
      return disk.lost.contains(log);
    }
  }

  @Override
  public BlobWriter createBlob(String log, String name) throws IOException {
    Blob blob = new Blob();
    synchronized (disk) {
      data(log).blobs.put(blobName(name), blob);
    }
    return new Appender(blob);
  }

  @Override
  public byte[] readBlob(String log, String name, long offset, int length) throws IOException {
    if (offset < 0 || length < 0) {
      throw new IllegalArgumentException("negative offset or length: " + offset + ", " + length);
    }
    synchronized (disk) {
      Blob blob = data(log).blobs.get(blobName(name));
      if (blob == null) {
        throw new DamagedDataException("log '" + log + "' has no blob '" + name + "'");
      }
      return blob.slice(offset, length);
    }
  }

  @Override
  public List<String> blobs(String log) throws IOException {
    synchronized (disk) {
      return List.copyOf(data(log).blobs.keySet());
    }
  }

  @Override
  public void deleteBlob(String log, String name) throws IOException {
    synchronized (disk) {
      data(log).blobs.remove(blobName(name));
    }
  }

  @Override
  public void close() {
    synchronized (disk) {
      used = true;
      if (disk.user == this) {
        disk.user = null;
      }
    }
  }

  private CompletableFuture<Void> run(String log, Step step) {
    synchronized (disk) {
      try {
        step.run(data(log));
        return CompletableFuture.completedFuture(null);
      } catch (IOException | IllegalArgumentException e) {
        return CompletableFuture.failedFuture(e);
      }
    }
  }

  private LogData data(String log) throws IOException {
    checkOpen();
    LogData data = disk.logs.get(log);
    if (data == null) {
      if (!Names.isValid(log)) {
        throw new IllegalArgumentException("invalid log name '" + Names.printable(log) + "'");
      }
      data = new LogData();
      disk.logs.put(log, data);
    }
    return data;
  }

  private void checkOpen() throws IOException {
    if (disk.user != this) {
      throw new IOException(used ? "the storage is closed" : "the storage is not started");
    }
  }

  private static String blobName(String name) {
    if (!Names.isValid(name) || !name.equals(name.toLowerCase(Locale.ROOT))) {
      throw new IllegalArgumentException("invalid blob name '" + Names.printable(name) + "'");
    }
    return name;
  }

  private interface Step {
    void run(LogData data);
  }

  /** What survives a restart. Its monitor guards everything. */
  private static final class Disk {
    final Map<String, LogData> logs = new TreeMap<>();
    final Set<String> lost = new HashSet<>();
    @Nullable String nodeId;
    @Nullable InMemoryStorage user;
  }

  private static final class LogData {
    final Map<Table, NavigableMap<Long, byte[]>> tables = new EnumMap<>(Table.class);
    final Map<String, Blob> blobs = new TreeMap<>();

    boolean hasData() {
      return !blobs.isEmpty() || tables.values().stream().anyMatch(rows -> !rows.isEmpty());
    }

    void apply(List<Change> changes) {
      for (Change change : changes) {
        if (change instanceof Put put && put.key() < 0) {
          throw new IllegalArgumentException("negative key " + put.key());
        }
      }
      for (Change change : changes) {
        if (change instanceof Put put) {
          rows(put.table()).put(put.key(), join(put.parts()));
        } else if (change instanceof Remove remove && remove.from() <= remove.to()) {
          rows(remove.table()).subMap(remove.from(), true, remove.to(), true).clear();
        }
      }
    }

    void read(Table table, long from, long to, int maxBytes, List<Row> into) {
      long bytes = 0;
      for (Map.Entry<Long, byte[]> row : rows(table).tailMap(from, true).entrySet()) {
        if (row.getKey() > to) {
          return;
        }
        into.add(new Row(row.getKey(), ByteBuffer.wrap(row.getValue().clone())));
        bytes += row.getValue().length;
        if (bytes >= maxBytes) {
          return;
        }
      }
    }

    private NavigableMap<Long, byte[]> rows(Table table) {
      return tables.computeIfAbsent(table, unused -> new TreeMap<>());
    }

    private static byte[] join(List<ByteBuffer> parts) {
      ByteBuffer value = ByteBuffer.allocate(parts.stream().mapToInt(ByteBuffer::remaining).sum());
      parts.forEach(part -> value.put(part.duplicate()));
      return value.array();
    }
  }

  private static final class Blob extends ByteArrayOutputStream {
    byte[] slice(long offset, int length) {
      int start = (int) Math.min(offset, count);
      return Arrays.copyOfRange(buf, start, start + Math.min(length, count - start));
    }
  }

  private final class Appender implements BlobWriter {
    private final Blob blob;
    private boolean closed;

    Appender(Blob blob) {
      this.blob = blob;
    }

    @Override
    public void write(ByteBuffer bytes) throws IOException {
      synchronized (disk) {
        checkWritable();
        byte[] copy = new byte[bytes.remaining()];
        bytes.get(copy);
        blob.writeBytes(copy);
      }
    }

    @Override
    public void finish() throws IOException {
      synchronized (disk) {
        checkWritable();
      }
    }

    @Override
    public void close() {
      closed = true;
    }

    private void checkWritable() throws IOException {
      checkOpen();
      if (closed) {
        throw new IOException("the blob writer is closed");
      }
    }
  }
}
