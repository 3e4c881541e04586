package org.synod.examples.kv.faults;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Comparator;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Collectors;

/**
 * Searches for an order of a history's operations that keeps to real time and explains every reply.
 * Keys are independent, so each is searched alone. The cost is exponential in the writes that are
 * open on one key at once, which {@link Keys} bounds.
 */
final class Linearizability {
  private static final int MAX_STATES_PER_KEY = 2_000_000;

  /** A key that did not pass: no order exists or, if {@code gaveUp}, none was found in time. */
  record Finding(String key, boolean gaveUp, String explanation) {}

  /** Which operations are in the order so far, and the value that they leave. */
  private record State(BitSet placed, String value) {}

  private final List<Op> ops;
  private final BitSet acknowledged = new BitSet();

  private Linearizability(List<Op> ofOneKey) {
    // Should a write that was reported as failed take effect, nothing will explain its value.
    ops =
        ofOneKey.stream()
            .filter(op -> op.outcome() == Op.Outcome.OK || op.isOpenWrite())
            .sorted(Comparator.comparingLong(Op::start))
            .toList();
    for (int i = 0; i < ops.size(); i++) {
      acknowledged.set(i, ops.get(i).outcome() == Op.Outcome.OK);
    }
  }

  /** The keys that did not pass; empty only if the history is shown to be linearizable. */
  static List<Finding> check(List<Op> history) {
    return check(history, MAX_STATES_PER_KEY);
  }

  static List<Finding> check(List<Op> history, int maxStatesPerKey) {
    List<Finding> findings = new ArrayList<>();
    byKey(history)
        .forEach(
            (key, ops) ->
                new Linearizability(ops).search(key, maxStatesPerKey).ifPresent(findings::add));
    return findings;
  }

  static Map<String, List<Op>> byKey(List<Op> history) {
    return history.stream()
        .collect(Collectors.groupingBy(Op::key, TreeMap::new, Collectors.toList()));
  }

  private Optional<Finding> search(String key, int maxStates) {
    Set<State> seen = new HashSet<>();
    Deque<State> open = new ArrayDeque<>(List.of(new State(new BitSet(), null)));
    BitSet fewestLeft = acknowledged;
    String valueThere = null;
    while (!open.isEmpty()) {
      State state = open.pop();
      BitSet left = (BitSet) acknowledged.clone();
      left.andNot(state.placed());
      if (left.isEmpty()) {
        return Optional.empty();
      }
      if (seen.size() > maxStates) {
        return Optional.of(new Finding(key, true, "gave up after " + maxStates + " states"));
      }
      if (left.cardinality() < fewestLeft.cardinality()) {
        fewestLeft = left;
        valueThere = state.value();
      }
      successors(state, firstToEnd(left).end()).stream().filter(seen::add).forEach(open::push);
    }
    String why = "the longest order leaves %s, and cannot go on to %s";
    return Optional.of(new Finding(key, false, why.formatted(valueThere, firstToEnd(fewestLeft))));
  }

  private Op firstToEnd(BitSet among) {
    return among.stream().mapToObj(ops::get).min(Comparator.comparingLong(Op::end)).orElseThrow();
  }

  /** The likeliest comes last. An operation that starts after {@code horizon} cannot be next. */
  private List<State> successors(State state, long horizon) {
    List<State> next = new ArrayList<>();
    BitSet placed = state.placed();
    for (int i = placed.nextClearBit(0);
        i < ops.size() && ops.get(i).start() <= horizon;
        i = placed.nextClearBit(i + 1)) {
      Op op = ops.get(i);
      String after = valueAfter(op, state.value());
      if (op.isOpenWrite()) {
        if (!Objects.equals(after, state.value())) {
          next.add(0, place(state, i, after));
        }
      } else if (Objects.equals(op.reply(), reply(op, state.value(), after))) {
        if (!op.wrote()) {
          // It changes nothing wherever it stands, so no order is lost by placing it now.
          return List.of(place(state, i, after));
        }
        next.add(place(state, i, after));
      }
    }
    return next;
  }

  private static State place(State state, int index, String value) {
    BitSet placed = (BitSet) state.placed().clone();
    placed.set(index);
    return new State(placed, value);
  }

  private static String valueAfter(Op op, String before) {
    return switch (op.kind()) {
      case GET -> before;
      case SET -> op.value();
      case CAS -> op.expected().equals(before) ? op.value() : before;
      case INCR -> Long.toString(before == null ? 1 : Long.parseLong(before) + 1);
      case APPEND -> before == null ? op.value() : before + op.value();
    };
  }

  private static String reply(Op op, String before, String after) {
    return switch (op.kind()) {
      case GET, INCR -> after;
      case SET -> "OK";
      case CAS -> op.expected().equals(before) ? "1" : "0";
      case APPEND -> Integer.toString(after.length());
    };
  }
}
