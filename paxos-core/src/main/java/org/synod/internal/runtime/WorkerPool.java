package org.synod.internal.runtime;

import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/**
 * A fixed number of threads for all logs, with stand-ins while user code blocks them all. Its queue
 * holds at most one task for each strand, and one for each batch that has failed.
 */
final class WorkerPool implements Executor {
  private static final int MAX_STAND_INS = 256;

  private final int size;
  private final ThreadPoolExecutor pool;
  private final Set<Thread> threads = ConcurrentHashMap.newKeySet();
  private @Nullable Runnable lastWaiting;

  WorkerPool(String name, int size) {
    this.size = size;
    AtomicInteger count = new AtomicInteger();
    pool =
        new ThreadPoolExecutor(
            size,
            size + MAX_STAND_INS,
            5,
            TimeUnit.SECONDS,
            new LinkedBlockingQueue<>(),
            task -> {
              Thread thread = new Thread(task, name + "-" + count.incrementAndGet());
              thread.setDaemon(true);
              threads.removeIf(other -> other.getState() == Thread.State.TERMINATED);
              threads.add(thread);
              return thread;
            },
            // After the shut-down only refusals are left to deliver, and they must still arrive.
            (task, closed) -> ForkJoinPool.commonPool().execute(task));
    pool.prestartAllCoreThreads();
  }

  @Override
  public void execute(Runnable task) {
    pool.execute(task);
  }

  boolean ownsCurrentThread() {
    return threads.contains(Thread.currentThread());
  }

  /** Called now and then. Adds a thread if the same task was already waiting last time. */
  void relieve() {
    Runnable waiting = pool.getQueue().peek();
    int now = pool.getCorePoolSize();
    if (waiting != null && waiting == lastWaiting && now < pool.getMaximumPoolSize()) {
      pool.setCorePoolSize(
          Math.min(Math.max(now, pool.getPoolSize()) + 1, pool.getMaximumPoolSize()));
    } else if (waiting == null && now > size) {
      pool.setCorePoolSize(size);
    }
    lastWaiting = waiting;
  }

  /** Lets queued tasks finish, then interrupts user code that still blocks. */
  void shutDown() throws InterruptedException {
    pool.shutdown();
    if (!pool.awaitTermination(5, TimeUnit.SECONDS)) {
      pool.shutdownNow().forEach(this::execute);
    }
    for (Thread thread : threads) {
      thread.join(1000);
    }
  }
}
