package org.synod.examples.kv.faults;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Random;
import org.junit.jupiter.api.Test;
import org.synod.examples.kv.faults.Linearizability.Finding;
import org.synod.examples.kv.faults.Op.Kind;
import org.synod.examples.kv.faults.Op.Outcome;

class LinearizabilityTest {
  @Test
  void aPlantedLostWriteIsCaught() {
    List<Op> ops = List.of(append(0, 1, "a", 1), append(2, 3, "b", 2), get(4, 5, "ab"));
    assertPasses(ops);
    assertViolates(Plants.lostWrite(ops).orElseThrow());
  }

  @Test
  void aPlantedStaleReadIsCaught() {
    List<Op> ops =
        List.of(set(0, 1, "a"), get(2, 3, "a"), set(4, 5, "b"), get(6, 7, "b"), get(8, 9, "b"));
    assertPasses(ops);
    assertViolates(Plants.staleRead(ops).orElseThrow());
  }

  @Test
  void readsDuringAWriteSeeEitherValueButNeverGoBack() {
    assertPasses(List.of(set(0, 9, "a"), get(1, 2, null), get(3, 4, "a")));
    assertViolates(List.of(set(0, 9, "a"), get(1, 2, "a"), get(3, 4, null)));
  }

  @Test
  void anUnknownWriteTakesEffectLateOrNeverButNotEarlyOrTwice() {
    Op unknown = op(Kind.INCR, null, null, 2, 3, Outcome.UNKNOWN, "");
    assertPasses(List.of(unknown, get(4, 5, null)));
    assertPasses(List.of(unknown, get(4, 5, null), get(6, 7, "1")));
    assertViolates(List.of(get(0, 1, "1"), unknown));
    assertViolates(List.of(unknown, get(4, 5, "2")));
  }

  @Test
  void aWriteThatWasNotAppliedMustNotShow() {
    Op failed = op(Kind.SET, null, "a", 0, 1, Outcome.FAILED, "");
    assertPasses(List.of(failed, get(2, 3, null)));
    assertViolates(List.of(failed, get(2, 3, "a")));
  }

  @Test
  void ofTwoRacingSwapsExactlyOneWins() {
    assertPasses(List.of(set(0, 1, "a"), cas("b", "0"), cas("c", "1"), get(6, 7, "c")));
    assertViolates(List.of(set(0, 1, "a"), cas("b", "1"), cas("c", "1")));
    assertViolates(List.of(set(0, 1, "a"), cas("b", "0"), cas("c", "0")));
  }

  @Test
  void givingUpIsNoPass() {
    List<Op> ops = List.of(set(0, 9, "a"), set(0, 9, "b"), set(0, 9, "c"), get(10, 11, "b"));
    assertPasses(ops);
    assertThat(Linearizability.check(ops, 2)).extracting(Finding::gaveUp).containsExactly(true);
  }

  @Test
  void theSearchAgreesWithTryingEveryOrder() {
    Random random = new Random(1);
    int passed = 0;
    for (int i = 0; i < 3000; i++) {
      List<Op> ops = new ArrayList<>();
      for (int count = 2 + random.nextInt(5); count > 0; count--) {
        ops.add(randomOp(random));
      }
      boolean linearizable = someOrderWorks(ops, null);
      assertThat(Linearizability.check(ops).isEmpty()).as("%s", ops).isEqualTo(linearizable);
      passed += linearizable ? 1 : 0;
    }
    assertThat(passed).isBetween(300, 2700);
  }

  private static Op randomOp(Random random) {
    Kind kind = List.of(Kind.GET, Kind.SET, Kind.CAS).get(random.nextInt(3));
    String value = "" + random.nextInt(2);
    String reply = kind == Kind.SET ? "OK" : "" + random.nextInt(2);
    Outcome outcome = kind != Kind.GET && random.nextInt(4) == 0 ? Outcome.UNKNOWN : Outcome.OK;
    int start = random.nextInt(10);
    return op(
        kind, "" + random.nextInt(2), value, start, start + random.nextInt(5), outcome, reply);
  }

  private static boolean someOrderWorks(List<Op> left, String value) {
    if (left.stream().allMatch(Op::isOpenWrite)) {
      return true;
    }
    for (Op op : left) {
      boolean swaps = op.kind() == Kind.CAS && op.expected().equals(value);
      String reply =
          op.kind() == Kind.GET ? value : op.kind() == Kind.SET ? "OK" : swaps ? "1" : "0";
      List<Op> rest = new ArrayList<>(left);
      rest.remove(op);
      if (rest.stream().allMatch(other -> other.isOpenWrite() || other.end() >= op.start())
          && (op.isOpenWrite() || Objects.equals(reply, op.reply()))
          && someOrderWorks(rest, op.kind() == Kind.SET || swaps ? op.value() : value)) {
        return true;
      }
    }
    return false;
  }

  private static void assertPasses(List<Op> ops) {
    assertThat(Linearizability.check(ops)).isEmpty();
  }

  private static void assertViolates(List<Op> ops) {
    assertThat(Linearizability.check(ops)).extracting(Finding::gaveUp).containsExactly(false);
  }

  private static Op get(long start, long end, String reply) {
    return op(Kind.GET, null, null, start, end, Outcome.OK, reply);
  }

  private static Op set(long start, long end, String value) {
    return op(Kind.SET, null, value, start, end, Outcome.OK, "OK");
  }

  private static Op append(long start, long end, String value, int length) {
    return op(Kind.APPEND, null, value, start, end, Outcome.OK, "" + length);
  }

  private static Op cas(String value, String reply) {
    return op(Kind.CAS, "a", value, 2, 5, Outcome.OK, reply);
  }

  private static Op op(
      Kind kind, String expected, String value, long start, long end, Outcome how, String reply) {
    return new Op("n1", "k", kind, expected, value, start, end, how, reply);
  }
}
