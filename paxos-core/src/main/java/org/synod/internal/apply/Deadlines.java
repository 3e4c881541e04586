package org.synod.internal.apply;

import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;

/** A few pending requests, each with the time at which it is overdue. Guarded by its owner. */
public final class Deadlines<T> {
  public static final long NONE = Long.MAX_VALUE;

  private final Map<T, Long> pending = new LinkedHashMap<>();

  public void add(T request, long deadline) {
    pending.put(request, deadline);
  }

  /** Has no effect on a request that is no longer pending. */
  public void move(T request, long deadline) {
    pending.replace(request, deadline);
  }

  /** A live view, oldest first. */
  public Set<T> requests() {
    return pending.keySet();
  }

  /** Reports each overdue request once, leaving it pending, and returns when to call again. */
  public long expire(long now, Consumer<T> overdue) {
    long again = NONE;
    for (Map.Entry<T, Long> request : pending.entrySet()) {
      if (now >= request.getValue()) {
        request.setValue(NONE);
        overdue.accept(request.getKey());
      }
      again = Math.min(again, request.getValue());
    }
    return again;
  }
}
