package org.synod.internal.runtime;

import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Decides when each running log is pumped: after the inputs that are already queued, and when its
 * time has come. One coarse tick serves all logs, so idle ones wake together. Protocol thread only.
 */
final class Scheduler {
  private static final long TICK_NANOS = Duration.ofMillis(10).toNanos();

  private final Environment environment;
  private final Outbox outbox;
  private final Map<String, Driver> drivers = new LinkedHashMap<>();
  private final Set<Driver> dirty = new LinkedHashSet<>();

  /** The logs that are due before the next tick. */
  private final Set<Driver> imminent = new LinkedHashSet<>();

  private long tickAt;
  private long alarmAt = Long.MAX_VALUE;
  private boolean flushQueued;
  private int logsLed;

  Scheduler(Environment environment, Outbox outbox) {
    this.environment = environment;
    this.outbox = outbox;
  }

  void add(String name, Driver driver) {
    drivers.put(name, driver);
  }

  void remove(String name, Driver driver) {
    drivers.remove(name, driver);
    imminent.remove(driver);
  }

  @Nullable Driver find(String name) {
    return drivers.get(name);
  }

  void forEach(Consumer<Driver> action) {
    List.copyOf(drivers.values()).forEach(action);
  }

  /** As of the last tick. */
  int logsLed() {
    return logsLed;
  }

  void pumpSoon(Driver driver) {
    dirty.add(driver);
    if (!flushQueued) {
      flushQueued = true;
      environment.protocol().execute(this::flush);
    }
  }

  void tick() {
    long now = environment.nanoTime();
    tickAt = now + TICK_NANOS;
    environment.schedule(TICK_NANOS, this::tick);
    logsLed = 0;
    for (Driver driver : drivers.values()) {
      logsLed += driver.leads() ? 1 : 0;
      if (driver.wakeAt() <= now) {
        pumpSoon(driver);
      } else {
        setAlarm(driver, now);
      }
    }
  }

  private void flush() {
    flushQueued = false;
    List<Driver> due = new ArrayList<>(dirty);
    dirty.clear();
    for (Driver driver : due) {
      driver.pump();
    }
    outbox.flush();
    long now = environment.nanoTime();
    for (Driver driver : due) {
      setAlarm(driver, now);
    }
  }

  private void setAlarm(Driver driver, long now) {
    long at = driver.wakeAt();
    if (at < tickAt) {
      imminent.add(driver);
      if (at < alarmAt) {
        alarmAt = at;
        environment.schedule(Math.max(0, at - now), () -> ring(at));
      }
    }
  }

  private void ring(long at) {
    if (at != alarmAt) {
      return;
    }
    alarmAt = Long.MAX_VALUE;
    long now = Math.max(at, environment.nanoTime());
    List<Driver> waiting = new ArrayList<>(imminent);
    imminent.clear();
    for (Driver driver : waiting) {
      if (driver.wakeAt() <= now) {
        pumpSoon(driver);
      } else {
        setAlarm(driver, now);
      }
    }
  }
}
