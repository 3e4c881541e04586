package org.synod.rocksdb;

import java.io.IOException;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The thread that gives disk space back and syncs the witness. An interrupt ends it. */
final class Housekeeper implements Runnable {
  private static final Logger LOG = LoggerFactory.getLogger(Housekeeper.class);

  private final Backlog backlog;
  private final Reclaimer reclaimer;
  private final Witness witness;
  private final Trash trash;

  Housekeeper(Backlog backlog, Reclaimer reclaimer, Witness witness, Trash trash) {
    this.backlog = backlog;
    this.reclaimer = reclaimer;
    this.witness = witness;
    this.trash = trash;
  }

  @Override
  public void run() {
    boolean failing = false;
    try {
      while (!Thread.currentThread().isInterrupted()) {
        List<Span> trims = nextRound();
        try {
          witness.sync(); // First, so that neither a long nor a failing round holds it up.
          reclaimer.reclaim(trims);
          trash.empty();
          failing = false;
        } catch (IOException | RuntimeException | Error e) {
          if (!failing && !Thread.currentThread().isInterrupted()) {
            LOG.warn(
                "Cannot sync the count of writes or give disk space back for now: {}",
                e.toString());
          }
          failing = true;
          Thread.sleep(1000);
          backlog.add(0, trims);
        }
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  private List<Span> nextRound() throws InterruptedException {
    long restNanos = reclaimer.restNanos();
    if (restNanos <= 0) {
      return backlog.take();
    }
    TimeUnit.NANOSECONDS.sleep(Math.min(restNanos, Backlog.ROUND_NANOS));
    return List.of();
  }
}
