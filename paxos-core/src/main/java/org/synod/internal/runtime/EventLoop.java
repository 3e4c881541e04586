package org.synod.internal.runtime;

import java.util.Comparator;
import java.util.PriorityQueue;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.LockSupport;
import java.util.function.LongSupplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The protocol thread: runs tasks in order, and timers when they are due. */
final class EventLoop implements Executor {
  private static final Logger LOG = LoggerFactory.getLogger(EventLoop.class);

  /** Bounded by its producers: the inbox by bytes, and the rest by what each log has in flight. */
  private final Queue<Runnable> tasks = new ConcurrentLinkedQueue<>();

  private final PriorityQueue<Timer> timers =
      new PriorityQueue<>(Comparator.comparingLong(Timer::at));
  private final AtomicBoolean parked = new AtomicBoolean();
  private final LongSupplier clock;
  private final Thread thread;
  private volatile boolean stopped;

  EventLoop(String name, LongSupplier clock) {
    this.clock = clock;
    thread = new Thread(this::run, name);
    thread.start();
  }

  Thread thread() {
    return thread;
  }

  @Override
  public void execute(Runnable task) {
    if (!stopped) {
      tasks.add(task);
      if (parked.get() && parked.compareAndSet(true, false)) {
        LockSupport.unpark(thread);
      }
    }
  }

  /** Called on the loop's own thread. */
  void schedule(long delayNanos, Runnable task) {
    timers.add(new Timer(clock.getAsLong() + delayNanos, task));
  }

  void stop() {
    stopped = true;
    LockSupport.unpark(thread);
  }

  private void run() {
    while (!stopped) {
      Runnable task = tasks.poll();
      long wait = timers.isEmpty() ? Long.MAX_VALUE : timers.element().at - clock.getAsLong();
      if (task != null) {
        attempt(task);
      }
      if (wait <= 0) {
        attempt(timers.remove().task);
      } else if (task == null) {
        parked.set(true);
        if (tasks.isEmpty()) {
          Thread.interrupted(); // A monitor may have set it, and parking would never wait again.
          LockSupport.parkNanos(wait);
        }
        parked.set(false);
      }
    }
  }

  private static void attempt(Runnable task) {
    try {
      task.run();
    } catch (Throwable thrown) {
      LOG.error("a task on the protocol thread failed", thrown);
    }
  }

  private record Timer(long at, Runnable task) {}
}
