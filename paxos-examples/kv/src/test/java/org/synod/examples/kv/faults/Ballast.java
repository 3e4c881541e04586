package org.synod.examples.kv.faults;

import java.util.List;
import java.util.stream.IntStream;
import org.synod.examples.kv.demo.LocalNode;

/**
 * Large writes to a few keys outside the history. A replica keeps 32 MiB of log behind its
 * snapshot, so without them no log would be trimmed and no snapshot fetched.
 */
final class Ballast {
  static final List<String> KEYS = IntStream.range(0, 4).mapToObj(i -> "ballast" + i).toList();

  /** More than a replica keeps, with room for the steps in which it trims. */
  static final int MIB_TO_OUTRUN_THE_LOG = 42;

  private static final String PADDING = "x".repeat(512 << 10);

  private Ballast() {}

  static void write(Rig rig, LocalNode through, int mebibytes) {
    for (int i = 0; i < 2 * mebibytes; i++) {
      rig.insist(through, "SET", KEYS.get(i % KEYS.size()), rig.clock() + PADDING);
    }
  }
}
