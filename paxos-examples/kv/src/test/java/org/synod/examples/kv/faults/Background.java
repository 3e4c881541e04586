package org.synod.examples.kv.faults;

import java.util.concurrent.CompletableFuture;

/** Threads and pauses for blocking clients. */
final class Background {
  private Background() {}

  /** Runs a task on a thread of its own, which does not keep the JVM alive. */
  static CompletableFuture<Void> run(Runnable task) {
    return CompletableFuture.runAsync(task, Background::start);
  }

  static void start(Runnable task) {
    Thread thread = new Thread(task);
    thread.setDaemon(true);
    thread.start();
  }

  static void sleep(long millis) {
    try {
      Thread.sleep(millis);
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new IllegalStateException("interrupted", e);
    }
  }
}
