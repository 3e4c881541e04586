package org.synod.fuzz;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.synod.internal.wire.Wire.Envelope;
import org.synod.internal.wire.Wire.Envelope.BodyCase;

/**
 * Jazzer's target for message handling. An input is a mode and up to eight forgeries. Absurd ones
 * must leave the cluster unharmed. Lies may harm it, since members are trusted, but nothing may
 * throw, hang or trip a replica up.
 */
public final class MessageFuzzer {
  private static final int MAX_FORGERIES = 8;
  private static final int FORGERY_BYTES = 9;

  private MessageFuzzer() {}

  public static void fuzzerTestOneInput(byte[] input) {
    if (input.length == 0) {
      return;
    }
    ByteBuffer in = ByteBuffer.wrap(input);
    boolean lies = in.get() % 2 != 0;
    List<Aim> aims = new ArrayList<>();
    while (in.remaining() >= FORGERY_BYTES && aims.size() < MAX_FORGERIES) {
      aims.add(readAim(in, lies));
    }
    try {
      Rehearsal rehearsal = new Rehearsal(envelope -> forge(aims, envelope)).play();
      if (lies) {
        rehearsal.expectNoAccident();
      } else {
        rehearsal.expectUnharmed();
      }
    } catch (AssertionError | RuntimeException e) {
      throw new AssertionError("with " + aims, e);
    }
  }

  private static Aim readAim(ByteBuffer in, boolean lies) {
    BodyCase kind = pick(in, Forgery.KINDS);
    List<String> paths =
        lies ? List.copyOf(Forgery.fields(kind).keySet()) : Forgery.checkableFields(kind);
    int skip = in.get() & 15;
    int shape = in.get();
    Map<String, Long> values = new TreeMap<>();
    for (int i = 0; i < 3; i++) {
      String path = pick(in, paths);
      int choice = in.get();
      if (i <= (shape & 3)) {
        values.put(
            path,
            lies && choice >= 0
                ? choice % 24
                : Forgery.ABSURD.get(Math.floorMod(choice, Forgery.ABSURD.size())));
      }
    }
    return new Aim(new Forgery(kind, values), skip, 1 + (shape >> 2 & 15));
  }

  private static <T> T pick(ByteBuffer in, List<T> choices) {
    return choices.get(Byte.toUnsignedInt(in.get()) % choices.size());
  }

  private static List<Envelope> forge(List<Aim> aims, Envelope original) {
    List<Envelope> copies = new ArrayList<>();
    for (Aim aim : aims) {
      if (aim.forgery.kind() == original.getBodyCase() && aim.hitsNext()) {
        copies.add(aim.forgery.copyOf(original));
      }
    }
    return copies;
  }

  /** Which messages of its kind a forgery copies. */
  private static final class Aim {
    final Forgery forgery;
    final int skip;
    final int count;
    private int seen;

    Aim(Forgery forgery, int skip, int count) {
      this.forgery = forgery;
      this.skip = skip;
      this.count = count;
    }

    boolean hitsNext() {
      return ++seen > skip && seen <= skip + count;
    }

    @Override
    public String toString() {
      return forgery + " of " + count + " after " + skip;
    }
  }
}
