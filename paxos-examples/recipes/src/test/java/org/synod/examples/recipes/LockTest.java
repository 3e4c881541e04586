package org.synod.examples.recipes;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.OptionalLong;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.synod.Members;
import org.synod.PaxosNode;
import org.synod.testing.InMemoryNetwork;
import org.synod.testing.InMemoryStorage;

@Timeout(60)
class LockTest {
  private final InMemoryNetwork network = new InMemoryNetwork();

  private PaxosNode start(String id) {
    return PaxosNode.builder(id)
        .transport(network.transport())
        .storage(new InMemoryStorage())
        .start();
  }

  @Test
  void oneOfThreeRivalsGetsTheLockAndTheNextHolderAHigherToken() {
    Members members = Members.parse("a=a.invalid:1,b=b.invalid:1,c=c.invalid:1");
    try (PaxosNode a = start("a");
        PaxosNode b = start("b");
        PaxosNode c = start("c")) {
      List<Lock> locks = Stream.of(a, b, c).map(node -> new Lock(node, members)).toList();

      List<OptionalLong> tokens =
          IntStream.range(0, 3)
              .parallel()
              .mapToObj(i -> locks.get(i).tryAcquire("owner" + i))
              .toList();

      assertThat(tokens).filteredOn(OptionalLong::isPresent).hasSize(1);
      int winner = IntStream.range(0, 3).filter(i -> tokens.get(i).isPresent()).sum();
      assertThat(locks.get(0).release("someone else")).isFalse();
      assertThat(locks.get(1).release("owner" + winner)).isTrue();
      assertThat(locks.get(2).tryAcquire("next").orElseThrow())
          .isGreaterThan(tokens.get(winner).orElseThrow());
    }
  }
}
