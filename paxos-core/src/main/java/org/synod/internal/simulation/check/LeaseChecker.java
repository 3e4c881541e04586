package org.synod.internal.simulation.check;

import java.util.LinkedHashMap;
import java.util.Map;

/** At no true time would two living replicas serve lease reads. */
final class LeaseChecker implements Checker {
  private final Map<Life, Long> holders = new LinkedHashMap<>();

  @Override
  public void on(long now, Event event) {
    if (event instanceof Event.Stopped stopped) {
      holders.remove(stopped.life());
    } else if (event instanceof Event.Leased leased) {
      holders.put(leased.life(), leased.until());
      holders.values().removeIf(until -> until <= now);
      if (holders.size() > 1) {
        throw new Violation("two lease holders at " + now + " ns, until " + holders);
      }
    }
  }
}
