package org.synod.examples.recipes;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.ByteBuffer;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.synod.LogOptions;
import org.synod.testing.InMemoryCluster;
import org.synod.testing.Simulation;

@Timeout(60)
class TallyTest {
  private static byte[] add(long amount) {
    return ByteBuffer.allocate(8).putLong(amount).array();
  }

  @Test
  void survivesACrash() throws Exception {
    try (var cluster = InMemoryCluster.start(3, Tally::new)) {
      cluster.log("n1").propose(add(2)).get();
      cluster.crash("n1");
      assertThat(cluster.log("n2").propose(add(3)).get().result()).isEqualTo(5);
    }
  }

  @Test
  void isDeterministicAndItsSnapshotsRoundTrip() {
    Simulation.of(Tally::new, random -> add(random.nextLong()))
        .comparing(tally -> tally.value)
        .run(20);
  }

  @Test
  void aCommandOfUnknownOutcomeIsAppliedOnce() throws Exception {
    LogOptions options = LogOptions.defaults().withTimeout(Duration.ofSeconds(3));
    try (var cluster = InMemoryCluster.start(3, Tally::new, options)) {
      String leader = cluster.awaitLeader();
      Tally tally = cluster.stateMachine(leader);
      cluster.partition(leader);
      var healed =
          cluster
              .log(leader)
              .propose(add(0))
              .handle(
                  (done, error) -> {
                    cluster.heal();
                    return error;
                  });

      Retries.proposeOnce(cluster.log(leader), add(1), () -> tally.value == 1);

      assertThat(healed.get()).isNotNull();
      assertThat(cluster.log(leader).read(() -> tally.value).get()).isEqualTo(1);
    }
  }
}
