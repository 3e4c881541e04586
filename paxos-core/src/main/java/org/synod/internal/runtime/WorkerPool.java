package org.synod.internal.runtime;

import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * A fixed number of threads for all logs, with stand-ins while user code blocks them all. Its queue
 * holds at most one task for each strand, and one for each future that has failed.
 */
final class WorkerPool implements Executor {
  private static final int MAX_STAND_INS = 256;

  private final int size;
  private final ThreadPoolExecutor pool;
  private final Set<Thread> threads = ConcurrentHashMap.newKeySet();
  private long completedBefore;
  private int growth;

  WorkerPool(String name, int size) {
    this.size = size;
    AtomicInteger count = new AtomicInteger();
    pool =
        new ThreadPoolExecutor(
            size,
            size + MAX_STAND_INS,
            5,
            TimeUnit.SECONDS,
            new TaskQueue(),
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

  /**
   * Called every 50 ms. Tasks are cut to a few milliseconds, so threads that finish hardly any
   * while others wait are blocked, and get ever more stand-ins. Threads that are merely busy get
   * none.
   */
  void relieve() {
    long completed = pool.getCompletedTaskCount();
    int waiting = pool.getQueue().size();
    int threadCount = pool.getPoolSize();
    boolean blocked =
        waiting > 0
            && pool.getActiveCount() == threadCount
            && completed - completedBefore < 3L * threadCount;
    completedBefore = completed;
    // The first look only raises the suspicion: the task may have arrived a moment ago.
    if (blocked && growth > 0) {
      pool.setCorePoolSize(
          Math.min(threadCount + Math.min(growth, waiting), pool.getMaximumPoolSize()));
    } else if (waiting == 0 && pool.getCorePoolSize() > size) {
      pool.setCorePoolSize(size);
    }
    growth = blocked ? Math.min(Math.max(1, 2 * growth), MAX_STAND_INS) : 0;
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
