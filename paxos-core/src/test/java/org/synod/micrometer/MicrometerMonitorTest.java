package org.synod.micrometer;

import static java.util.concurrent.TimeUnit.MILLISECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.Proxy;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.synod.LogListener;
import org.synod.LogStatus;
import org.synod.Members;
import org.synod.Monitor;
import org.synod.ReplicatedLog;

class MicrometerMonitorTest {
  private static final Members THREE = Members.parse("n1=a:1,n2=b:1").withLearner("n3", "c:1");

  private final MeterRegistry registry = new SimpleMeterRegistry();
  private final Map<String, Object> status =
      new HashMap<>(Map.of("nodeId", "n1", "peers", List.of(), "transfer", Optional.empty()));
  private final Map<String, LogListener> listeners = new HashMap<>();
  private final Monitor.Recorder recorder = watch("orders");

  private record Peer(
      String id,
      boolean reachable,
      long acceptedInstance,
      long chosenInstance,
      long appliedInstance)
      implements LogStatus.Peer {}

  private record Transfer(String source, long receivedBytes, long totalBytes)
      implements LogStatus.Transfer {}

  @Test
  void eventsAreTimedAndCounted() {
    recorder.committed(2_000_000, 10, 1280);
    recorder.synced(3_000_000);
    recorder.applied(4_000_000, 7);
    recorder.failed();
    assertThat(millis("synod.commit.latency")).isEqualTo(2);
    assertThat(millis("synod.sync.latency")).isEqualTo(3);
    assertThat(millis("synod.apply.latency")).isEqualTo(4);
    assertThat(registry.get("synod.batch.commands").summary().totalAmount()).isEqualTo(10);
    assertThat(registry.get("synod.batch.bytes").summary().totalAmount()).isEqualTo(1280);
    assertThat(registry.get("synod.applied.commands").counter().count()).isEqualTo(7);
    assertThat(registry.get("synod.failures").counter().count()).isEqualTo(1);
  }

  @Test
  void gaugesFollowTheStatus() {
    assertThat(gauge("synod.snapshot.expected.bytes")).isZero();
    status.put("pendingBytes", 640L);
    status.put("elections", 2L);
    status.put("role", LogStatus.Role.LEADER);
    status.put("problem", Optional.of("no quorum"));
    status.put("transfer", Optional.of(new Transfer("n2", 30, 100)));
    assertThat(gauge("synod.pending.bytes")).isEqualTo(640);
    assertThat(gauge("synod.leading")).isEqualTo(1);
    assertThat(gauge("synod.healthy")).isZero();
    assertThat(gauge("synod.snapshot.received.bytes")).isEqualTo(30);
    assertThat(gauge("synod.snapshot.expected.bytes")).isEqualTo(100);
    assertThat(registry.get("synod.elections").functionCounter().count()).isEqualTo(2);
  }

  @Test
  void lagIsKnownOnTheLeaderAlone() {
    listeners.get("orders").membersChanged(THREE);
    assertThat(gauge("synod.peer.lag", "peer", "n2")).isNaN();
    status.put("chosenInstance", 50L);
    status.put("peers", List.of(new Peer("n2", true, 50, 49, 47), new Peer("n3", false, 9, 9, 9)));
    assertThat(gauge("synod.peer.lag", "peer", "n2")).isEqualTo(3);
    assertThat(gauge("synod.peer.lag", "peer", "n3")).isEqualTo(41);
    assertThat(gauge("synod.peer.reachable", "peer", "n3")).isZero();
  }

  @Test
  void aPeerThatLeavesTakesItsMetersAlong() {
    listeners.get("orders").membersChanged(THREE);
    listeners.get("orders").membersChanged(THREE.without("n2"));
    assertThat(registry.getMeters().stream().map(meter -> meter.getId().getTag("peer")))
        .containsOnly(null, "n3");
  }

  @Test
  void aClosedLogLeavesNoMeterEvenIfItsListenerIsLate() {
    Monitor.Recorder other = watch("users");
    listeners.get("orders").membersChanged(THREE);
    recorder.closed();
    listeners.get("orders").membersChanged(THREE);
    assertThat(registry.getMeters()).extracting(m -> m.getId().getTag("log")).containsOnly("users");
    other.closed();
    assertThat(registry.getMeters()).isEmpty();
  }

  private double millis(String name) {
    return registry.get(name).tags("node", "n1", "log", "orders").timer().totalTime(MILLISECONDS);
  }

  private double gauge(String name, String... tags) {
    return registry.get(name).tags(tags).gauge().value();
  }

  private Monitor.Recorder watch(String name) {
    LogStatus view = fake(LogStatus.class, (self, method, args) -> status.get(method.getName()));
    ReplicatedLog<?> log =
        fake(
            ReplicatedLog.class,
            (self, method, args) ->
                switch (method.getName()) {
                  case "name" -> name;
                  case "status" -> view;
                  case "addListener" -> listeners.put(name, (LogListener) args[0]);
                  default -> throw new AssertionError("unexpected call of " + method);
                });
    return new MicrometerMonitor(registry).watch(log);
  }

  private static <T> T fake(Class<T> type, InvocationHandler answers) {
    return type.cast(Proxy.newProxyInstance(type.getClassLoader(), new Class<?>[] {type}, answers));
  }
}
