package org.synod;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.synod.Journal.bytes;
import static org.synod.Nodes.QUICK;
import static org.synod.Nodes.eventually;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Flow;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** The log as a log: reading it back, following it and trimming it by index. */
@Timeout(60)
class LogReaderTest {
  private final Nodes nodes = new Nodes();

  @AfterEach
  void closeNodes() {
    nodes.close();
  }

  private static List<Long> write(ReplicatedLog<?> log, String... commands) throws Exception {
    List<Long> indexes = new ArrayList<>();
    for (String command : commands) {
      indexes.add(log.propose(bytes(command)).get().index());
      log.barrier().get();
    }
    return indexes;
  }

  private static List<String> read(ReplicatedLog<?> log, long from, int most) throws Exception {
    return log.commands(from, most).get().stream()
        .map(logged -> Journal.text(logged.command()))
        .toList();
  }

  @Test
  void readsAppliedCommandsFromAnyIndexWithoutInternalEntries() throws Exception {
    ReplicatedLog<Integer> log = nodes.alone(new Journal(), QUICK);
    assertThat(read(log, 0, 10)).isEmpty();
    List<Long> at = write(log, "a", "b", "c");

    assertThat(log.commands(0, 10).get()).map(LoggedCommand::index).isEqualTo(at);
    assertThat(read(log, at.get(1), 10)).containsExactly("b", "c");
    assertThat(read(log, at.get(0) + 1, 1)).containsExactly("b");
    assertThat(read(log, at.get(2) + 1, 10)).isEmpty();
  }

  @Test
  void aFollowerGetsOnlyWhatItAskedForAndHoldsNothingUp() throws Exception {
    ReplicatedLog<Integer> log = nodes.alone(new Journal(), QUICK);
    write(log, "a");
    Tail tail = new Tail(log, 0);

    tail.request(2);
    write(log, "b", "c", "d");

    assertThat(List.of(tail.take(), tail.take())).containsExactly("a", "b");
    assertThat(tail.signals).isEmpty();
    tail.request(Long.MAX_VALUE);
    tail.request(Long.MAX_VALUE);
    assertThat(List.of(tail.take(), tail.take())).containsExactly("c", "d");
    log.close();
    assertThat(tail.take()).isEqualTo("complete");
  }

  @Test
  void aRequestForNothingEndsTheStreamWithAnError() throws Exception {
    Tail tail = new Tail(nodes.alone(new Journal(), QUICK), 0);

    tail.request(0);

    assertThat(tail.take()).isInstanceOf(IllegalArgumentException.class);
  }

  @Test
  void aReaderBehindTheTrimPointIsToldWhereTheLogBegins() throws Exception {
    ReplicatedLog<Integer> log = nodes.alone(new Journal(), QUICK);
    List<Long> at = write(log, "a", "b", "c");
    Tail slow = new Tail(log, 0);

    long first = log.trim(at.get(2)).get();

    assertThat(first).isEqualTo(at.get(1) + 1).isEqualTo(log.status().firstIndex());
    assertThat(read(log, first, 10)).containsExactly("c");
    assertThatThrownBy(() -> read(log, at.get(1), 10))
        .cause()
        .isInstanceOf(LogTrimmedException.class)
        .hasMessageContaining("begins at index " + first);
    slow.request(1);
    assertThat(((LogTrimmedException) slow.take()).firstIndex()).isEqualTo(first);
  }

  @Test
  void afterATrimTheStateMachineIsToldWhereItsLogBegins() throws Exception {
    ReplicatedLog<Integer> log = nodes.alone(new Journal(), QUICK);
    long first = log.trim(write(log, "a", "b").get(1)).get();
    log.close();
    Journal journal =
        new Journal() {
          @Override
          public void logBeginsAt(long index) {
            lines.add("from " + index);
          }
        };

    ReplicatedLog<Integer> reopened = nodes.alone(journal, QUICK);

    assertThat(reopened.read(() -> List.copyOf(journal.lines)).get())
        .containsExactly("from " + first, "b");
  }

  @Test
  void aTrimSparesWhatAStateMachinesOwnDatabaseLacks() throws Exception {
    AtomicLong durable = new AtomicLong();
    class Lazy extends Journal implements DurableStateMachine<Integer> {
      @Override
      public long durableIndex() {
        return durable.get();
      }
    }
    ReplicatedLog<Integer> log = nodes.alone(new Lazy(), QUICK);
    List<Long> at = write(log, "a", "b", "c");
    durable.set(at.get(0));

    log.trim(Long.MAX_VALUE).get();
    log.close();

    Lazy restarted = new Lazy();
    assertThat(nodes.alone(restarted, QUICK).read(() -> List.copyOf(restarted.lines)).get())
        .containsExactly("b", "c");
  }

  @Test
  void aLogWithSnapshotsIsTrimmedOnlyBehindThem() throws Exception {
    ReplicatedLog<Integer> log =
        nodes.alone(new Journal.Saved(), QUICK.withRetainedLogBytes(0).withSnapshotCommands(3));
    List<Long> at = write(log, "a", "b");

    assertThatThrownBy(log.trim(at.get(1))::get).hasMessageContaining("call snapshot()");
    assertThat(log.snapshot().get()).isEqualTo(at.get(1));
    eventually("trimmed", () -> log.status().firstIndex() == at.get(1) + 1);

    long fifth = write(log, "c", "d", "e").get(2);
    eventually("a snapshot by count", () -> log.status().snapshotIndex() == fifth);
  }

  private static final class Tail implements Flow.Subscriber<LoggedCommand> {
    final BlockingQueue<Object> signals = new LinkedBlockingQueue<>();
    final CompletableFuture<Flow.Subscription> subscription = new CompletableFuture<>();

    Tail(ReplicatedLog<?> log, long from) {
      log.follow(from).subscribe(this);
    }

    void request(long count) {
      subscription.join().request(count);
    }

    Object take() throws InterruptedException {
      return signals.take();
    }

    @Override
    public void onSubscribe(Flow.Subscription started) {
      subscription.complete(started);
    }

    @Override
    public void onNext(LoggedCommand logged) {
      signals.add(Journal.text(logged.command()));
    }

    @Override
    public void onError(Throwable error) {
      signals.add(error);
    }

    @Override
    public void onComplete() {
      signals.add("complete");
    }
  }
}
