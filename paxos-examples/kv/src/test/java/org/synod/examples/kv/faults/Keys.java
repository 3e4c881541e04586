package org.synod.examples.kv.faults;

import java.util.ArrayList;
import java.util.List;
import java.util.Random;

/**
 * The changing set of keys that clients contend for. A key is retired before its history gets too
 * long or too uncertain to check, and is still read now and then. Thread-safe.
 */
final class Keys {
  private static final int ACTIVE = 4;
  private static final int MAX_WRITES = 60;

  /** Writes in flight and writes of unknown outcome, together. */
  private static final int MAX_OPEN_WRITES = 5;

  private final List<Key> all = new ArrayList<>();
  private final Key[] active = new Key[ACTIVE];

  Keys() {
    for (int slot = 0; slot < ACTIVE; slot++) {
      renew(slot);
    }
  }

  synchronized Key toRead(Random random) {
    return random.nextInt(10) == 0
        ? all.get(random.nextInt(all.size()))
        : active[random.nextInt(ACTIVE)];
  }

  /** The write counts as open until {@link #settle}. */
  synchronized Key toWrite(Random random) {
    int slot = random.nextInt(ACTIVE);
    if (active[slot].writes == MAX_WRITES || active[slot].openWrites == MAX_OPEN_WRITES) {
      renew(slot);
    }
    active[slot].writes++;
    active[slot].openWrites++;
    return active[slot];
  }

  synchronized void settle(Key key) {
    key.openWrites--;
  }

  synchronized List<String> names() {
    return all.stream().map(key -> key.name).toList();
  }

  private void renew(int slot) {
    active[slot] = new Key(slot % 2 == 0, all.size());
    all.add(active[slot]);
  }

  /** Counters take INCR, and the others APPEND. */
  static final class Key {
    final boolean counter;
    final String name;

    /** A recent value, so that a CAS has a fair chance. */
    volatile String lastSeen = "0";

    private int writes;
    private int openWrites;

    private Key(boolean counter, int number) {
      this.counter = counter;
      this.name = (counter ? "counter" : "text") + number;
    }
  }
}
