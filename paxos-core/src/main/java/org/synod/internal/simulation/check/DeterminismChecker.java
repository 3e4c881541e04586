package org.synod.internal.simulation.check;

import java.util.Arrays;
import java.util.BitSet;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The user's state machine gives the same result for a command on every replica, and is in the same
 * state after the same commands, whether it applied them or restored them from a snapshot.
 */
final class DeterminismChecker implements Checker {
  /** A value may be a live part of its state machine, so its hash and text are taken at once. */
  private record Sample(
      Life life, boolean restored, @Nullable Object value, int hash, int textHash, String text) {
    static Sample of(Life life, boolean restored, @Nullable Object value) {
      String list = Arrays.deepToString(new Object[] {value});
      String text = list.substring(1, Math.min(list.length() - 1, 300));
      return new Sample(life, restored, value, hashOf(value), list.hashCode(), text);
    }

    boolean matches(@Nullable Object other) {
      return hash == hashOf(other)
          && (hash != hashOf(value) || Objects.deepEquals(value, other) || readsDifferently());
    }

    /** A live value can change and keep its hash, as a map does when one entry offsets another. */
    private boolean readsDifferently() {
      return textHash != Arrays.deepToString(new Object[] {value}).hashCode();
    }

    private static int hashOf(@Nullable Object value) {
      return Arrays.deepHashCode(new Object[] {value});
    }
  }

  private final Map<Integer, Sample> results = new HashMap<>();
  private final Map<BitSet, Sample> states = new HashMap<>();
  private final Set<Life> restored = new HashSet<>();

  @Override
  public void on(long now, Event event) {
    if (event instanceof Event.Observed seen) {
      if (seen.command() == 0) {
        restored.add(seen.life());
      } else {
        compare(results, seen.command(), seen, "result", seen.result());
      }
      compare(states, seen.after().commands(), seen, "state", seen.state());
    }
  }

  private <K> void compare(
      Map<K, Sample> samples, K key, Event.Observed seen, String what, @Nullable Object value) {
    Sample first = samples.get(key);
    if (first != null && first.matches(value)) {
      return;
    }
    Sample next = Sample.of(seen.life(), restored.contains(seen.life()), value);
    if (first == null) {
      samples.put(key, next);
      return;
    }
    String cause =
        seen.command() == 0
            ? "the snapshot does not round-trip"
            : first.restored || next.restored
                ? "the snapshot does not round-trip, or apply is not deterministic"
                : "apply is not deterministic";
    throw new Violation(
        "%s: at index %d the %s is %s on %s, but %s on %s (compared with equals and hashCode)"
            .formatted(
                cause,
                seen.after().lastIndex(),
                what,
                first.text,
                first.life,
                next.text,
                next.life));
  }
}
