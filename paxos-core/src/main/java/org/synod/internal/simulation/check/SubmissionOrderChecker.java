package org.synod.internal.simulation.check;

import java.util.HashMap;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;

/** One node's proposals take effect in the order of the calls, across its restarts too. */
final class SubmissionOrderChecker implements Checker {
  private final Map<Integer, String> unplaced = new HashMap<>();
  private final Map<String, NavigableMap<Integer, Long>> indexesByNode = new HashMap<>();

  @Override
  public void on(long now, Event event) {
    if (event instanceof Event.Began began && began.call().kind() == Call.Kind.PROPOSE) {
      unplaced.put(began.call().id(), began.call().life().node());
    } else if (event instanceof Event.Executed executed) {
      String node = unplaced.remove(executed.command());
      if (node != null) {
        place(node, executed.command(), executed.index());
      }
    }
  }

  private void place(String node, int command, long index) {
    NavigableMap<Integer, Long> indexes = indexesByNode.computeIfAbsent(node, n -> new TreeMap<>());
    indexes.put(command, index);
    Map.Entry<Integer, Long> earlier = indexes.lowerEntry(command);
    Map.Entry<Integer, Long> later = indexes.higherEntry(command);
    if ((earlier != null && earlier.getValue() > index)
        || (later != null && later.getValue() < index)) {
      throw new Violation(
          "submission order: %s's proposal %d is at index %d, between its proposal=index %s and %s"
              .formatted(node, command, index, earlier, later));
    }
  }
}
