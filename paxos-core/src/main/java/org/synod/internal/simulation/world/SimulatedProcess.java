package org.synod.internal.simulation.world;

import static org.synod.internal.simulation.world.Timeline.MILLIS;

import java.util.ArrayDeque;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.random.RandomGenerator;
import org.slf4j.Logger;
import org.synod.internal.runtime.Environment;

/**
 * One life of a node: its clock and threads, from a start to a crash or an exit.
 *
 * <p>A crash in the middle of a task cannot unwind the task. It runs on, and the network, the disk
 * and the checkers ignore whatever a dead process does.
 */
public final class SimulatedProcess implements Environment {
  /** Hears what the process goes through. */
  public interface Watcher {
    /** The process is at a point where it may be killed. */
    void reached(Moment moment);

    /** Some or all of its threads do not run before the true time {@code until}. */
    void stalled(long until);

    /** Its storage reported a failure or returned damaged bytes. */
    void injured();

    /** It shut down in good order. */
    void exited();
  }

  private static final long MILLION = 1_000_000;
  private static final int MAX_DRIFT_PPM = 40_000;

  private final World world;
  private final Timeline timeline;
  private final String node;
  private final Watcher watcher;
  private final RandomGenerator random;
  private final long clockOffset;
  private final long clockRatePpm;
  private final ArrayDeque<Runnable> protocolTasks = new ArrayDeque<>();
  private final Executor protocol = this::enqueue;
  private final Executor pool = this::runPooled;
  private int pooledTasks;
  private boolean draining;
  private boolean alive = true;
  private long pausedUntil;
  private long appliersPausedUntil;

  public SimulatedProcess(World world, String node, Watcher watcher) {
    this.world = world;
    this.timeline = world.timeline();
    this.node = node;
    this.watcher = watcher;
    Chance chance = world.chance();
    random = chance.split().generator();
    clockOffset = chance.scaled(1, 1L << 60);
    int anyDrift = chance.between(-MAX_DRIFT_PPM, MAX_DRIFT_PPM);
    int drift = chance.pick(List.of(-MAX_DRIFT_PPM, anyDrift, MAX_DRIFT_PPM));
    clockRatePpm = MILLION + (world.conditions().drift() ? drift : 0);
  }

  public String node() {
    return node;
  }

  public boolean alive() {
    return alive;
  }

  public boolean paused() {
    return timeline.now() < pausedUntil;
  }

  public void kill() {
    alive = false;
  }

  /** Stops every thread for {@code span}, while the clock runs on. */
  public void pause(long span) {
    pausedUntil = Math.max(pausedUntil, timeline.now() + span);
    watcher.stalled(pausedUntil);
  }

  /** Stops only the threads that run state machines, for {@code span}. */
  public void pauseAppliers(long span) {
    appliersPausedUntil = timeline.now() + span;
    watcher.stalled(appliersPausedUntil);
  }

  /** Offers the watcher a chance to kill the process here. */
  public void reach(Moment moment) {
    if (alive) {
      watcher.reached(moment);
    }
  }

  void injure() {
    watcher.injured();
  }

  /** Runs a task in this process after a true delay, and after any pause; never once it is dead. */
  public void later(long delay, Runnable task) {
    timeline.after(
        delay,
        () -> {
          if (alive && paused()) {
            later(pausedUntil - timeline.now() + taskDelay(), task);
          } else if (alive) {
            task.run();
          }
        });
  }

  /** The true time at which this process's clock shows {@code nanos}. */
  public long trueTime(long nanos) {
    if (nanos <= clockOffset) {
      return 0;
    }
    long elapsed = nanos - clockOffset;
    return elapsed > Long.MAX_VALUE / (2 * MILLION)
        ? Long.MAX_VALUE
        : elapsed * MILLION / clockRatePpm;
  }

  @Override
  public long nanoTime() {
    return clockOffset + timeline.now() * clockRatePpm / MILLION;
  }

  @Override
  public RandomGenerator random() {
    return random;
  }

  @Override
  public Executor protocol() {
    return protocol;
  }

  @Override
  public void schedule(long delayNanos, Runnable task) {
    later(delayNanos * MILLION / clockRatePpm + 1, () -> enqueue(task));
  }

  @Override
  public Executor appliers() {
    return task -> {
      long wait = appliersPausedUntil - timeline.now();
      if (wait > 0) {
        later(wait, () -> pool.execute(task));
      } else {
        pool.execute(task);
      }
    };
  }

  @Override
  public Executor background() {
    return pool;
  }

  @Override
  public Logger logger(Class<?> source) {
    return new StoryLogger(timeline);
  }

  @Override
  public void await(CompletableFuture<?> future) {}

  @Override
  public void shutDown(CompletableFuture<?> after, Runnable last) {
    Runnable exit =
        () -> {
          last.run();
          exitWhenIdle();
        };
    var unused = after.whenComplete((result, failure) -> later(taskDelay(), exit));
  }

  /** Like the real pools, which finish what is queued. */
  private void exitWhenIdle() {
    if (pooledTasks == 0) {
      watcher.exited();
    } else {
      later(MILLIS, this::exitWhenIdle);
    }
  }

  private void enqueue(Runnable task) {
    protocolTasks.add(task);
    if (!draining) {
      draining = true;
      later(taskDelay(), this::drain);
    }
  }

  /** Runs what waits now. Tasks that these add wait their turn, so that other threads get in. */
  private void drain() {
    for (int left = protocolTasks.size(); left > 0 && alive && !paused(); left--) {
      protocolTasks.remove().run();
    }
    draining = !protocolTasks.isEmpty();
    if (draining) {
      later(taskDelay(), this::drain);
    }
  }

  private void runPooled(Runnable task) {
    long delay = taskDelay();
    if (alive && world.chance().oneIn(world.conditions().slowTaskOdds())) {
      delay = world.chance().scaled(2 * MILLIS, 200 * MILLIS);
      watcher.stalled(timeline.now() + delay);
    }
    pooledTasks++;
    later(
        delay,
        () -> {
          pooledTasks--;
          task.run();
        });
  }

  private long taskDelay() {
    return 1 + world.chance().generator().nextLong(world.conditions().taskDelay());
  }
}
