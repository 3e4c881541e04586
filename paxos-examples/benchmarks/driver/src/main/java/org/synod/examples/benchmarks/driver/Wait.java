package org.synod.examples.benchmarks.driver;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.BooleanSupplier;
import java.util.function.Supplier;

/** Waiting, always with an end. */
public final class Wait {
  private Wait() {}

  /** Sleeps. */
  public static void sleep(Duration time) {
    try {
      Thread.sleep(time.toMillis());
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new IllegalStateException("interrupted", e);
    }
  }

  /** Polls for up to two minutes. */
  public static void until(String what, BooleanSupplier condition) {
    until(what, Duration.ofMinutes(2), condition);
  }

  /** Polls for up to two minutes. */
  public static <T> T forValue(String what, Supplier<Optional<T>> source) {
    List<T> found = new ArrayList<>();
    until(what, () -> source.get().map(found::add).isPresent());
    return found.get(0);
  }

  /** Polls, and throws {@link IllegalStateException} naming {@code what} after {@code limit}. */
  public static void until(String what, Duration limit, BooleanSupplier condition) {
    long start = System.nanoTime();
    while (!condition.getAsBoolean()) {
      if (System.nanoTime() - start > limit.toNanos()) {
        throw new IllegalStateException("waited " + limit.toSeconds() + " s in vain until " + what);
      }
      sleep(Duration.ofMillis(10));
    }
  }
}
