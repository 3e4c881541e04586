package org.synod.rocksdb;

import java.io.IOException;
import java.util.ArrayDeque;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import org.synod.spi.Storage.Row;

/** The thread that reads, so that a read never holds up a write. */
final class Reader implements Runnable {
  static final int MAX_WAITING = 100_000;

  private static final Logger LOG = LoggerFactory.getLogger(Reader.class);

  private record Request(Span span, int maxBytes, CompletableFuture<List<Row>> rows) {}

  private final Rows source;
  private final Queue<Request> queue = new ArrayDeque<>();
  private boolean stopping;

  Reader(Rows source) {
    this.source = source;
  }

  synchronized CompletableFuture<List<Row>> read(Span span, int maxBytes) throws IOException {
    if (stopping) {
      throw new IOException("the storage is closed");
    }
    if (queue.size() >= MAX_WAITING) {
      throw new IOException(MAX_WAITING + " reads are already waiting for the storage");
    }
    Request request = new Request(span, maxBytes, new CompletableFuture<>());
    queue.add(request);
    notifyAll();
    return request.rows();
  }

  /** Refuses further reads. Those that are waiting fail once the database is closed. */
  synchronized void stop() {
    stopping = true;
    notifyAll();
  }

  @Override
  public void run() {
    for (Request request = take(); request != null; request = take()) {
      try {
        request.rows().complete(source.read(request.span(), request.maxBytes()));
      } catch (IOException | RuntimeException | Error e) {
        request.rows().completeExceptionally(e);
      }
    }
  }

  private synchronized @Nullable Request take() {
    while (queue.isEmpty() && !stopping) {
      try {
        wait();
      } catch (InterruptedException e) {
        LOG.debug("Only close stops the reader", e);
      }
    }
    return queue.poll();
  }
}
