package org.synod.micrometer;

import io.micrometer.core.instrument.MeterRegistry;
import java.util.Objects;
import org.synod.Monitor;
import org.synod.ReplicatedLog;

/**
 * Publishes each log's measurements as meters named {@code synod.*}, tagged with {@code node} and
 * {@code log}. A log's meters are removed when it closes, and a peer's when it stops being a
 * member. Thread-safe; several nodes may share one.
 *
 * <pre>{@code
 * PaxosNode.builder("n1").monitor(new MicrometerMonitor(registry))
 * }</pre>
 */
public final class MicrometerMonitor implements Monitor {
  private final MeterRegistry registry;

  /** Creates one that registers its meters in {@code registry}. */
  public MicrometerMonitor(MeterRegistry registry) {
    this.registry = Objects.requireNonNull(registry, "registry");
  }

  @Override
  public Recorder watch(ReplicatedLog<?> log) {
    LogMeters meters = new LogMeters(registry, log);
    log.addListener(meters);
    return meters;
  }
}
