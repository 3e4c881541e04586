package org.synod.internal.simulation.world;

import java.util.Locale;
import java.util.PriorityQueue;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** True time, in nanoseconds, and everything that is due to happen in it. */
public final class Timeline {
  public static final long MICROS = 1_000;
  public static final long MILLIS = 1_000_000;
  public static final long SECONDS = 1_000_000_000;

  /** Far above what any run needs, so only work that feeds itself without end gets here. */
  private static final long MAX_STEPS = 3_000_000;

  private record Step(long time, long order, Runnable action) implements Comparable<Step> {
    @Override
    public int compareTo(Step other) {
      return time != other.time ? Long.compare(time, other.time) : Long.compare(order, other.order);
    }
  }

  private final PriorityQueue<Step> steps = new PriorityQueue<>();
  private final @Nullable Consumer<String> narrator;
  private long now;
  private long planned;
  private long digest;

  /** Creates one that tells its story to {@code narrator}, if there is one. */
  public Timeline(@Nullable Consumer<String> narrator) {
    this.narrator = narrator;
  }

  public long now() {
    return now;
  }

  public void after(long delay, Runnable action) {
    steps.add(new Step(now + Math.max(0, delay), planned++, action));
  }

  /** Runs until the condition holds, but no longer than {@code span}; says whether it holds. */
  public boolean runUntil(BooleanSupplier condition, long span) {
    long end = now + span;
    while (!condition.getAsBoolean()) {
      Step next = steps.peek();
      if (next == null || next.time > end) {
        now = end;
        return condition.getAsBoolean();
      }
      if (planned > MAX_STEPS) {
        throw new IllegalStateException("the run took over " + MAX_STEPS + " steps: a busy loop?");
      }
      steps.remove();
      now = next.time;
      mix(now);
      next.action.run();
    }
    return true;
  }

  /** Adds a fact to the {@link #digest}. */
  public void mix(long fact) {
    digest = Long.rotateLeft(digest ^ fact, 23) * 0x9E3779B97F4A7C15L;
  }

  /** Sums up the run so far: when each step ran, and every byte that was sent. */
  public long digest() {
    return digest;
  }

  /** Adds a line to the story. Making the line must change nothing. */
  public void tell(Supplier<String> line) {
    if (narrator != null) {
      narrator.accept(String.format(Locale.ROOT, "%10.3f  %s", now / (double) MILLIS, line.get()));
    }
  }
}
