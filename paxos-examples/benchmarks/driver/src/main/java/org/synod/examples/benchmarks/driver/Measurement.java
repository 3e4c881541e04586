package org.synod.examples.benchmarks.driver;

import java.util.Arrays;
import java.util.Locale;
import java.util.stream.Collectors;
import java.util.stream.LongStream;
import org.HdrHistogram.Histogram;

/**
 * One stretch of time under load. Latencies are those of the completed operations; CPU time and
 * allocation are the whole process's, driver included.
 */
public record Measurement(
    long nanos,
    long completed,
    long failed,
    long p50Nanos,
    long p99Nanos,
    long maxNanos,
    long cpuNanos,
    long allocatedBytes) {

  /** Sums up the operations that ended between {@code start} and {@code end}. */
  public static Measurement of(Histogram latencies, long failed, Usage start, Usage end) {
    return new Measurement(
        end.nanos() - start.nanos(),
        latencies.getTotalCount(),
        failed,
        latencies.getValueAtPercentile(50),
        latencies.getValueAtPercentile(99),
        latencies.getMaxValue(),
        end.cpuNanos() - start.cpuNanos(),
        end.allocatedSince(start));
  }

  /** Reads what {@link #encode} wrote. */
  public static Measurement decode(String text) {
    long[] n = Arrays.stream(text.split(",", -1)).mapToLong(Long::parseLong).toArray();
    return new Measurement(n[0], n[1], n[2], n[3], n[4], n[5], n[6], n[7]);
  }

  /** The components in order, between commas, to be passed to another process. */
  public String encode() {
    return LongStream.of(
            nanos, completed, failed, p50Nanos, p99Nanos, maxNanos, cpuNanos, allocatedBytes)
        .mapToObj(Long::toString)
        .collect(Collectors.joining(","));
  }

  /** Completed operations a second. */
  public double perSecond() {
    return completed * 1e9 / nanos;
  }

  /** CPU time for each completed operation. */
  public double cpuMicrosEach() {
    return cpuNanos / 1e3 / completed;
  }

  /** Heap bytes allocated for each completed operation. */
  public double allocatedBytesEach() {
    return (double) allocatedBytes / completed;
  }

  /** The rate and the latencies, in columns. */
  public String speed() {
    return String.format(
        Locale.ROOT,
        "%,10.0f/s  p50 %,7.0f us  p99 %,7.0f us  max %,7.1f ms  %d failed",
        perSecond(),
        p50Nanos / 1e3,
        p99Nanos / 1e3,
        maxNanos / 1e6,
        failed);
  }

  /** The {@link #speed}, then the cost of an operation. */
  @Override
  public String toString() {
    return speed()
        + String.format(
            Locale.ROOT,
            "  CPU %,.2f us/op  heap %,.0f B/op",
            cpuMicrosEach(),
            allocatedBytesEach());
  }
}
