package org.synod.internal.simulation.check;

import java.util.HashMap;
import java.util.Iterator;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import org.synod.internal.wire.Values.Entry.Kind;

/** A fencing token names one leader, and tokens grow in the order in which leaders started. */
final class FencingChecker implements Checker {
  private final NavigableMap<Long, String> leaderByToken = new TreeMap<>();
  private final NavigableMap<Long, String> leaderByInstance = new TreeMap<>();
  private final Map<Life, Long> lastHeard = new HashMap<>();

  @Override
  public void on(long now, Event event) {
    if (event instanceof Event.Chosen chosen) {
      if (chosen.entry().kind() == Kind.START_WORKING) {
        leaderByInstance.put(chosen.instance(), chosen.entry().generation().owner().node());
      }
    } else if (event instanceof Event.Elected elected) {
      String owner = leaderByToken.putIfAbsent(elected.fencingToken(), elected.leader());
      if (owner != null && !owner.equals(elected.leader())) {
        throw new Violation("fencing: " + elected + ", but that is the token of " + owner);
      }
      Long last = lastHeard.put(elected.life(), elected.fencingToken());
      if (last != null && last > elected.fencingToken()) {
        throw new Violation("fencing: " + elected + " after token " + last);
      }
    } else if (event instanceof Event.Finished) {
      checkOrder();
    }
  }

  private void checkOrder() {
    Iterator<String> started = leaderByInstance.values().iterator();
    for (String leader : leaderByToken.values()) {
      do {
        if (!started.hasNext()) {
          throw new Violation(
              "fencing: the tokens are %s, but by instance the leaders were %s"
                  .formatted(leaderByToken, leaderByInstance));
        }
      } while (!started.next().equals(leader));
    }
  }
}
