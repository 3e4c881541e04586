package org.synod.netty;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * The memory that all half-received messages of a node may hold together.
 *
 * <p>When it runs out, messages that are nearer to their end win. So some message always completes,
 * and a large claim that is never made good cannot shut out real traffic.
 */
final class ReceiveBudget {
  /** A message that is being received. */
  interface Holder {
    /** How far it is from its end; {@link Integer#MAX_VALUE} if it has stopped arriving. */
    int missingBytes();

    /** Gives the message up, and releases its memory. */
    void abandon();
  }

  private final Map<Holder, Integer> held = new LinkedHashMap<>();
  private final long limitBytes;
  private long usedBytes;

  ReceiveBudget(long limitBytes) {
    this.limitBytes = limitBytes;
  }

  /** Lets {@code holder} have {@code bytes} in place of what it had, or returns false. */
  boolean reserve(Holder holder, int bytes) {
    release(holder);
    if (usedBytes + bytes > limitBytes && !makeRoom(bytes, holder.missingBytes())) {
      return false;
    }
    held.put(holder, bytes);
    usedBytes += bytes;
    return true;
  }

  void release(Holder holder) {
    Integer bytes = held.remove(holder);
    if (bytes != null) {
      usedBytes -= bytes;
    }
  }

  long usedBytes() {
    return usedBytes;
  }

  private boolean makeRoom(int bytes, int missingBytes) {
    List<Holder> behind = new ArrayList<>();
    long freeable = limitBytes - usedBytes;
    for (Map.Entry<Holder, Integer> other : held.entrySet()) {
      if (other.getKey().missingBytes() > missingBytes) {
        behind.add(other.getKey());
        freeable += other.getValue();
      }
    }
    if (freeable < bytes) {
      return false;
    }
    behind.sort(Comparator.comparingInt(Holder::missingBytes).reversed());
    for (int i = 0; usedBytes + bytes > limitBytes; i++) {
      behind.get(i).abandon();
    }
    return true;
  }
}
