package org.synod.internal.simulation.check;

import java.util.HashMap;
import java.util.HashSet;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Set;

/** Rule E2: a proposal is passed over by a later one only once it is being reported as failed. */
final class GapChecker implements Checker {
  /** The proposals that have neither taken effect nor ended, in the order of the calls. */
  private final Map<Integer, Call> open = new LinkedHashMap<>();

  private final Map<Integer, Life> proposers = new HashMap<>();
  private final Set<Call> passedOver = new HashSet<>();

  /** The report may still be on its way to the future, so that gets a deadline of now. */
  private final DeadlineChecker reports = new DeadlineChecker("passed over");

  @Override
  public void on(long now, Event event) {
    if (event instanceof Event.Began began) {
      if (began.call().kind() == Call.Kind.PROPOSE) {
        open.put(began.call().id(), began.call());
        proposers.put(began.call().id(), began.call().life());
      }
    } else if (event instanceof Event.Executed executed) {
      open.remove(executed.command());
      Life proposer = proposers.remove(executed.command());
      if (proposer != null) {
        passOver(now, proposer, executed.command());
      }
    } else if (event instanceof Event.Ended ended) {
      open.remove(ended.call().id());
      if (passedOver.remove(ended.call())) {
        reports.on(now, event);
      }
    } else {
      if (event instanceof Event.Stopped stopped) {
        open.values().removeIf(call -> call.life().equals(stopped.life()));
      }
      reports.on(now, event);
    }
  }

  private void passOver(long now, Life proposer, int later) {
    for (Iterator<Call> calls = open.values().iterator(); calls.hasNext(); ) {
      Call call = calls.next();
      if (call.id() < later && call.life().equals(proposer)) {
        calls.remove();
        passedOver.add(call);
        reports.on(now, new Event.Began(call, now));
      }
    }
  }
}
