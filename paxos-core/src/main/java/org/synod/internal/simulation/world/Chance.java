package org.synod.internal.simulation.world;

import java.util.List;
import java.util.SplittableRandom;
import java.util.random.RandomGenerator;

/** Seeded choices. */
public final class Chance {
  private final SplittableRandom random;

  public Chance(long seed) {
    random = new SplittableRandom(seed);
  }

  /** A source of its own, so that its user's draws shift nobody else's. */
  public Chance split() {
    return new Chance(random.nextLong());
  }

  public RandomGenerator generator() {
    return random;
  }

  /** True once in {@code n} times, and never for 0. */
  public boolean oneIn(int n) {
    return n > 0 && random.nextInt(n) == 0;
  }

  /** Uniform, with both bounds included. */
  public int between(int least, int most) {
    return random.nextInt(least, most + 1);
  }

  /** Within the positive bounds, with each order of magnitude as likely as the next. */
  public long scaled(long least, long most) {
    int doublings = Math.max(1, Long.numberOfLeadingZeros(least) - Long.numberOfLeadingZeros(most));
    int step = random.nextInt(doublings);
    long low = least << step;
    return random.nextLong(low, (step == doublings - 1 ? most : 2 * low) + 1);
  }

  public <T> T pick(List<T> choices) {
    return choices.get(random.nextInt(choices.size()));
  }
}
