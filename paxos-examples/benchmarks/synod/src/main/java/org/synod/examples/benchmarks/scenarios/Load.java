package org.synod.examples.benchmarks.scenarios;

import java.time.Duration;
import org.jspecify.annotations.Nullable;
import org.synod.examples.benchmarks.cluster.Group;
import org.synod.examples.benchmarks.driver.ClosedLoop;
import org.synod.examples.benchmarks.driver.Measurement;
import org.synod.examples.benchmarks.driver.Operation;
import org.synod.examples.benchmarks.driver.Payloads;
import org.synod.examples.benchmarks.driver.Wait;
import picocli.CommandLine.Option;

/** The flags that size a scenario's closed loop. */
final class Load {
  @Option(names = "--outstanding", description = "Operations in flight.")
  int outstanding;

  @Option(names = "--payload", description = "Bytes in a command.")
  int payloadBytes;

  @Option(names = "--warm-up", description = "Load before anything is measured.")
  Duration warmUp = Duration.ofSeconds(10);

  @Option(names = "--measure", description = "The length of each measurement.")
  Duration measure = Duration.ofSeconds(3);

  private @Nullable Payloads payloads;

  /** Sets the scenario's defaults. */
  Load(int outstanding, int payloadBytes) {
    this.outstanding = outstanding;
    this.payloadBytes = payloadBytes;
  }

  Payloads payloads() {
    if (payloads == null) {
      payloads = new Payloads(payloadBytes);
    }
    return payloads;
  }

  ClosedLoop start(Operation operation) {
    return ClosedLoop.start(operation, outstanding, payloads());
  }

  /** Writes to a log for {@code time}, and checks its replicas afterwards. */
  Measurement write(Group group, Operation operation, Duration time) {
    try (ClosedLoop loop = start(operation)) {
      Wait.sleep(time.dividedBy(5));
      Measurement measurement = loop.measure(time);
      group.verify(loop.finish());
      return measurement;
    }
  }
}
