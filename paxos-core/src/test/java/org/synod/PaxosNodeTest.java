package org.synod;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.assertThatIllegalStateException;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.synod.Journal.bytes;
import static org.synod.Nodes.QUICK;
import static org.synod.Nodes.eventually;
import static org.synod.Nodes.members;

import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** Opening, closing and the limits on proposals, on real threads. */
@Timeout(60)
class PaxosNodeTest {
  private final Nodes nodes = new Nodes();

  @AfterEach
  void closeNodes() {
    nodes.close();
  }

  private static List<String> threadsOf(String id) {
    return Thread.getAllStackTraces().keySet().stream()
        .map(Thread::getName)
        .filter(name -> name.startsWith("synod-" + id + "-"))
        .toList();
  }

  @Test
  void badArgumentsAreRefusedWithTheCause() {
    PaxosNode node = nodes.node("n1");

    assertThatIllegalArgumentException()
        .isThrownBy(() -> PaxosNode.builder("a\nb"))
        .withMessageContaining("node id 'a?b'");
    assertThatIllegalStateException()
        .isThrownBy(PaxosNode.builder("n2")::start)
        .withMessageContaining("needs a transport");
    assertThatIllegalArgumentException()
        .isThrownBy(() -> node.open("../log", members("n1"), new Journal()))
        .withMessageContaining("log name");
    assertThatIllegalArgumentException()
        .isThrownBy(() -> node.open("log", members("n2"), new Journal()))
        .withMessageContaining("not among the members");
    node.open("log", members("n1"), new Journal());
    assertThatIllegalStateException()
        .isThrownBy(() -> node.open("log", members("n1"), new Journal()))
        .withMessageContaining("already open");
  }

  @Test
  void aStateMachineWithItsOwnDatabaseCannotApplyOutOfOrder() {
    class Both extends Journal
        implements DurableStateMachine<Integer>, CommutativeStateMachine<Integer> {
      @Override
      public long durableIndex() {
        return 0;
      }
    }

    assertThatIllegalArgumentException()
        .isThrownBy(() -> nodes.alone(new Both(), QUICK))
        .withMessageContaining("cannot be a Commutative");
  }

  @Test
  void aFailedStartNamesTheCauseAndLeavesNothingOpen() {
    nodes.node("n1");
    nodes.stop("n1");
    PaxosNode.Builder stranger =
        PaxosNode.builder("stranger")
            .transport(nodes.network.transport())
            .storage(nodes.disk("n1"));

    assertThatThrownBy(stranger::start)
        .isInstanceOf(UncheckedIOException.class)
        .hasMessageContaining("n1");

    assertThat(threadsOf("stranger")).isEmpty();
    assertThat(nodes.node("n1").id()).isEqualTo("n1");
  }

  @Test
  void commandsFromEmptyToTheLimitReplicateAndCatchUp() throws Exception {
    Members all = members("n1", "n2", "n3");
    StateMachine<Integer> sizes = (index, command) -> command.remaining();
    LogOptions options = QUICK.withLease(Duration.ofSeconds(1));
    List<ReplicatedLog<Integer>> logs =
        Stream.of("n1", "n2", "n3")
            .map(id -> nodes.node(id).open("log", all, sizes, options))
            .toList();
    logs.get(2).barrier().get();
    nodes.stop("n3");

    for (int size : new int[] {0, 300 << 10, 8 << 20}) {
      assertThat(logs.get(size % 2).propose(new byte[size]).get().result()).isEqualTo(size);
    }
    var tooLarge = logs.get(0).propose(new byte[(8 << 20) + 1]);

    assertThat(tooLarge).isCompletedExceptionally();
    assertThatThrownBy(tooLarge::get)
        .cause()
        .isInstanceOf(NotAppliedException.class)
        .hasMessageContaining("too large");
    List<Integer> seen = new ArrayList<>();
    ReplicatedLog<Boolean> late =
        nodes
            .node("n3")
            .open("log", all, (index, command) -> seen.add(command.remaining()), options);
    assertThat(late.read(() -> List.copyOf(seen)).get()).containsExactly(0, 300 << 10, 8 << 20);
  }

  @Test
  void pastThePendingLimitProposalsAreRefusedAtOnceAndTheRestFailOnClose() {
    ReplicatedLog<Integer> log =
        nodes
            .node("n1")
            .open("log", members("n1", "n2"), new Journal(), QUICK.withMaxPendingBytes(1064));
    var large = log.propose(new byte[1000]);
    var empty = log.propose(new byte[0]);

    var refused = log.propose(new byte[0]);

    assertThat(refused).isCompletedExceptionally();
    assertThatThrownBy(refused::get)
        .cause()
        .isInstanceOf(NotAppliedException.class)
        .hasMessageContaining("overloaded");
    assertThat(log.status().pendingBytes()).isEqualTo(1064);
    log.close();
    for (var future : List.of(large, empty, log.propose(new byte[0]), log.read(() -> 1))) {
      assertThatThrownBy(future::get)
          .cause()
          .isInstanceOf(NotAppliedException.class)
          .hasMessageContaining("closed");
    }
  }

  @Test
  void aLegalCommandPassesAloneThoughItIsAboveThePendingLimit() throws Exception {
    ReplicatedLog<Integer> log = nodes.alone(new Journal(), QUICK.withMaxPendingBytes(64));

    assertThat(log.propose(new byte[1000]).get().result()).isEqualTo(1);
  }

  @Test
  void aProposalMadeByAContinuationJustBeforeCloseStillFinishes() throws Exception {
    ReplicatedLog<Integer> log =
        nodes.alone(new Journal(), QUICK.withLease(Duration.ofSeconds(10)));
    Function<Applied<Integer>, CompletableFuture<Applied<Integer>>> lastWords =
        first -> {
          var second = log.propose(bytes("b"));
          log.close();
          return second;
        };

    var chain =
        log.read(() -> List.of(log.propose(bytes("a")).thenCompose(lastWords))).get().get(0);

    assertThat(chain.get().result()).isEqualTo(2);
  }

  @Test
  void proposeCopiesItsBytesAndApplyCannotChangeThem() throws Exception {
    ReplicatedLog<String> log =
        nodes.alone((index, command) -> command.isReadOnly() + " " + command.get(), QUICK);
    byte[] command = {1};

    var applied = log.propose(command);
    command[0] = 2;

    assertThat(applied.get().result()).isEqualTo("true 1");
  }

  @Test
  void closingUnderLoadCompletesEveryFutureAndLeavesNoThread() throws Exception {
    int acknowledged = 0;
    for (int round = 0; round < 10; round++) {
      Journal journal = new Journal.Saved();
      ReplicatedLog<Integer> log =
          nodes.node("busy").open("log", members("busy"), journal, QUICK.withSnapshotCommands(50));
      assertThat(log.read(journal.lines::size).get()).isGreaterThanOrEqualTo(acknowledged);
      List<CompletableFuture<Applied<Integer>>> writes = new ArrayList<>();
      List<CompletableFuture<?>> others = new ArrayList<>();
      Thread client =
          new Thread(
              () -> {
                for (int i = 0; i < 300; i++) {
                  writes.add(log.propose(bytes("x")));
                  others.addAll(
                      List.of(
                          log.read(() -> 1),
                          log.snapshot(),
                          log.commands(0, 5),
                          log.append(bytes("y"))));
                }
              });
      client.start();
      eventually("load", () -> log.status().pendingBytes() > 0 || !client.isAlive());

      nodes.stop("busy");

      client.join();
      assertThat(threadsOf("busy")).isEmpty();
      assertThat(writes).allMatch(CompletableFuture::isDone);
      eventually(
          "every future completes", () -> others.stream().allMatch(CompletableFuture::isDone));
      for (var write : writes) {
        acknowledged =
            Math.max(
                acknowledged,
                write.handle((done, error) -> done == null ? 0 : done.result()).get());
      }
    }
  }

  @Test
  void theLeadersOfManyLogsSpreadOverTheNodesAlsoAfterOneReturns() {
    Members all = members("n1", "n2", "n3");
    Function<String, List<ReplicatedLog<Integer>>> openAll =
        id ->
            IntStream.range(0, 90)
                .mapToObj(
                    i ->
                        nodes
                            .node(id)
                            .open(
                                "log-" + i,
                                all,
                                new Journal(),
                                QUICK.withLease(Duration.ofMillis(500))))
                .toList();
    Predicate<List<ReplicatedLog<Integer>>> leadsItsShare =
        logs ->
            logs.stream().filter(log -> log.status().role() == LogStatus.Role.LEADER).count() >= 18;
    var replicas = Stream.of("n1", "n2", "n3").map(openAll).toList();
    eventually("an even spread", () -> replicas.stream().allMatch(leadsItsShare));

    nodes.stop("n3");
    var returned = openAll.apply("n3");

    eventually("leaders move back", () -> leadsItsShare.test(returned));
  }

  @Test
  void logsOpenCloseAndAreDeletedAtRunTimeOnTheSameThreads() throws Exception {
    PaxosNode node = nodes.node("many");
    List<ReplicatedLog<Integer>> logs =
        IntStream.range(0, 100)
            .mapToObj(i -> node.open("log-" + i, members("many"), new Journal(), QUICK))
            .toList();
    for (ReplicatedLog<Integer> log : logs) {
      log.propose(bytes("x")).get();
    }

    logs.get(0).close();
    node.delete("log-1");

    assertThat(
            node.open("log-0", members("many"), new Journal()).propose(bytes("y")).get().result())
        .isEqualTo(2);
    assertThat(
            node.open("log-1", members("many"), new Journal()).propose(bytes("y")).get().result())
        .isEqualTo(1);
    assertThat(logs.get(2).propose(bytes("y")).get().result()).isEqualTo(2);
    nodes.node("none");
    eventually("no thread for a log", () -> threadsOf("many").size() <= threadsOf("none").size());
  }
}
