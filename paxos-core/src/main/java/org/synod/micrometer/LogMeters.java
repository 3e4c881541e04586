package org.synod.micrometer;

import static java.util.concurrent.TimeUnit.NANOSECONDS;

import io.micrometer.core.instrument.Counter;
import io.micrometer.core.instrument.DistributionSummary;
import io.micrometer.core.instrument.FunctionCounter;
import io.micrometer.core.instrument.Gauge;
import io.micrometer.core.instrument.Meter;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.Timer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.ToDoubleBiFunction;
import java.util.function.ToDoubleFunction;
import java.util.stream.LongStream;
import org.synod.LogListener;
import org.synod.LogStatus;
import org.synod.Members;
import org.synod.Monitor;
import org.synod.ReplicatedLog;

/** The meters of one open log. */
final class LogMeters implements Monitor.Recorder, LogListener {
  // Few and fixed: Micrometer's own histogram has some 70 buckets, and a node may have many logs.
  private static final List<Duration> BUCKETS =
      LongStream.of(100, 300, 1000, 3000, 10_000, 30_000, 100_000, 300_000, 1_000_000, 3_000_000)
          .mapToObj(micros -> Duration.ofNanos(1000 * micros))
          .toList();

  private final MeterRegistry registry;
  private final ReplicatedLog<?> log;
  private final String nodeId;
  private final Tags tags;
  private final List<Meter> meters = new ArrayList<>();
  private final Map<String, List<Meter>> peerMeters = new HashMap<>();
  private final Timer commitLatency;
  private final Timer syncLatency;
  private final Timer applyLatency;
  private final DistributionSummary batchCommands;
  private final DistributionSummary batchBytes;
  private final Counter appliedCommands;
  private final Counter failures;
  private boolean closed;

  LogMeters(MeterRegistry registry, ReplicatedLog<?> log) {
    this.registry = registry;
    this.log = log;
    nodeId = log.status().nodeId();
    tags = Tags.of("node", nodeId, "log", log.name());
    commitLatency = timer("commit.latency", "From a batch's first proposal until it is chosen");
    syncLatency = timer("sync.latency", "From handing a write to storage until it is durable");
    applyLatency = timer("apply.latency", "Applying the commands of one instance");
    batchCommands = summary("batch.commands", "Commands in a batch of this replica's proposals");
    batchBytes = summary("batch.bytes", "Bytes in a batch of this replica's proposals");
    appliedCommands = counter("applied.commands", "Commands applied");
    failures = counter("failures", "Times that the replica stopped on a failure");
    meters.add(
        FunctionCounter.builder("synod.elections", log, self -> self.status().elections())
            .description("Times that this replica asked for a new ballot")
            .tags(tags)
            .register(registry));
    gauge("leading", "1 on the serving leader", s -> s.role() == LogStatus.Role.LEADER ? 1 : 0);
    gauge("leader.known", "1 if a serving leader is known", s -> s.leader().isPresent() ? 1 : 0);
    gauge("healthy", "1 if the status names no problem", s -> s.problem().isEmpty() ? 1 : 0);
    gauge("pending.bytes", "Bytes of unfinished proposals", LogStatus::pendingBytes);
    gauge("instance.accepted", "The highest stored instance", LogStatus::acceptedInstance);
    gauge("instance.chosen", "The end of the chosen prefix", LogStatus::chosenInstance);
    gauge("instance.applied", "The end of the applied prefix", LogStatus::appliedInstance);
    gauge("snapshot.index", "The last index in the latest snapshot", LogStatus::snapshotIndex);
    gauge(
        "snapshot.received.bytes",
        "What has arrived of the snapshot being fetched",
        status -> status.transfer().map(LogStatus.Transfer::receivedBytes).orElse(0L));
    gauge(
        "snapshot.expected.bytes",
        "The size of the snapshot being fetched",
        status -> status.transfer().map(LogStatus.Transfer::totalBytes).orElse(0L));
  }

  @Override
  public void committed(long nanos, int commands, int bytes) {
    commitLatency.record(nanos, NANOSECONDS);
    batchCommands.record(commands);
    batchBytes.record(bytes);
  }

  @Override
  public void synced(long nanos) {
    syncLatency.record(nanos, NANOSECONDS);
  }

  @Override
  public void applied(long nanos, int commands) {
    applyLatency.record(nanos, NANOSECONDS);
    appliedCommands.increment(commands);
  }

  @Override
  public void failed() {
    failures.increment();
  }

  @Override
  public synchronized void membersChanged(Members members) {
    if (closed) {
      return; // Listeners run on another thread, and may be late.
    }
    Set<String> peers = new HashSet<>(members.voters().keySet());
    peers.addAll(members.learners().keySet());
    peers.remove(nodeId);
    keepOnly(peers);
    peers.forEach(peer -> peerMeters.computeIfAbsent(peer, this::watchPeer));
  }

  @Override
  public synchronized void closed() {
    closed = true;
    keepOnly(Set.of());
    meters.forEach(registry::remove);
    meters.clear();
  }

  private void keepOnly(Set<String> peers) {
    peerMeters.forEach(
        (peer, its) -> {
          if (!peers.contains(peer)) {
            its.forEach(registry::remove);
          }
        });
    peerMeters.keySet().retainAll(peers);
  }

  private List<Meter> watchPeer(String id) {
    return List.of(
        peerGauge(
            "peer.lag",
            "Chosen instances that the peer has not applied",
            id,
            (own, peer) -> (double) Math.max(0, own.chosenInstance() - peer.appliedInstance())),
        peerGauge(
            "peer.reachable",
            "1 if the peer answered within the last lease time",
            id,
            (own, peer) -> peer.reachable() ? 1 : 0));
  }

  /** Only the leader hears from its peers; elsewhere the value is NaN, not a soothing 0. */
  private Meter peerGauge(
      String name, String help, String id, ToDoubleBiFunction<LogStatus, LogStatus.Peer> value) {
    return register(
        name,
        help,
        tags.and("peer", id),
        status ->
            status.peers().stream()
                .filter(peer -> peer.id().equals(id))
                .mapToDouble(peer -> value.applyAsDouble(status, peer))
                .findFirst()
                .orElse(Double.NaN));
  }

  private void gauge(String name, String help, ToDoubleFunction<LogStatus> value) {
    meters.add(register(name, help, tags, value));
  }

  private Meter register(String name, String help, Tags all, ToDoubleFunction<LogStatus> value) {
    return Gauge.builder("synod." + name, () -> value.applyAsDouble(log.status()))
        .description(help)
        .tags(all)
        .register(registry);
  }

  private Timer timer(String name, String help) {
    return keep(
        Timer.builder("synod." + name)
            .description(help)
            .serviceLevelObjectives(BUCKETS.toArray(Duration[]::new))
            .tags(tags)
            .register(registry));
  }

  private DistributionSummary summary(String name, String help) {
    return keep(
        DistributionSummary.builder("synod." + name)
            .description(help)
            .tags(tags)
            .register(registry));
  }

  private Counter counter(String name, String help) {
    return keep(Counter.builder("synod." + name).description(help).tags(tags).register(registry));
  }

  private <M extends Meter> M keep(M meter) {
    meters.add(meter);
    return meter;
  }
}
