package org.synod.internal.simulation.check;

import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import org.synod.PaxosException;

/**
 * Every future completes once, by its deadline or as soon after it as its process runs, and before
 * its node has closed. One that fails does so with a {@link PaxosException}.
 */
final class DeadlineChecker implements Checker {
  /** Covers a few ticks and the hops between threads. */
  private static final long SLACK = 50_000_000;

  private final Map<Call, Long> deadlines = new LinkedHashMap<>();
  private final Map<Life, Long> stalledUntil = new HashMap<>();

  private final String topic;

  /** Creates one whose violations begin with {@code topic}. */
  DeadlineChecker(String topic) {
    this.topic = topic + ": ";
  }

  @Override
  public void on(long now, Event event) {
    if (event instanceof Event.Began began) {
      long stall = stalledUntil.getOrDefault(began.call().life(), 0L);
      deadlines.put(began.call(), Math.max(began.deadline(), stall));
    } else if (event instanceof Event.Stalled stalled) {
      stalledUntil.merge(stalled.life(), stalled.until(), Math::max);
      deadlines.replaceAll(
          (call, due) ->
              call.life().equals(stalled.life()) && now - SLACK <= due
                  ? Math.max(due, stalled.until())
                  : due);
    } else if (event instanceof Event.Ended ended) {
      end(now, ended);
    } else if (event instanceof Event.Stopped stopped) {
      for (Call call : deadlines.keySet().toArray(Call[]::new)) {
        if (call.life().equals(stopped.life())) {
          if (!stopped.crashed()) {
            throw new Violation(topic + call + " is still pending after the node closed");
          }
          checkInTime(now, call);
          deadlines.remove(call);
        }
      }
    } else if (event instanceof Event.Finished) {
      deadlines.keySet().forEach(call -> checkInTime(now, call));
    }
  }

  private void end(long now, Event.Ended ended) {
    checkInTime(now, ended.call());
    if (deadlines.remove(ended.call()) == null) {
      throw new Violation(topic + ended + " for the second time");
    }
    if (ended.failure() != null && !(ended.failure() instanceof PaxosException)) {
      throw new Violation(topic + ended + ", which is no PaxosException", ended.failure());
    }
  }

  private void checkInTime(long now, Call call) {
    long due = deadlines.getOrDefault(call, now);
    if (now - SLACK > due) {
      throw new Violation(
          topic + call + " was pending " + (now - due) / 1_000_000 + " ms past its deadline");
    }
  }
}
