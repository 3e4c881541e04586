package org.synod.examples.benchmarks.driver;

import com.sun.management.OperatingSystemMXBean;
import com.sun.management.ThreadMXBean;
import java.lang.management.ManagementFactory;
import java.util.HashMap;
import java.util.Map;

/**
 * What this whole process has used up to one moment.
 *
 * @param nanos the moment, by {@link System#nanoTime}
 * @param cpuNanos user and system time, with native threads, the collector and the compiler
 * @param allocatedByThread the heap bytes that each living thread has allocated
 */
public record Usage(long nanos, long cpuNanos, Map<Long, Long> allocatedByThread) {
  /** Reads the counters. */
  public static Usage now() {
    long nanos = System.nanoTime();
    long cpu = ManagementFactory.getPlatformMXBean(OperatingSystemMXBean.class).getProcessCpuTime();
    ThreadMXBean threads = ManagementFactory.getPlatformMXBean(ThreadMXBean.class);
    long[] ids = threads.getAllThreadIds();
    long[] bytes = threads.getThreadAllocatedBytes(ids);
    Map<Long, Long> allocated = new HashMap<>();
    for (int i = 0; i < ids.length; i++) {
      if (bytes[i] >= 0) {
        allocated.put(ids[i], bytes[i]);
      }
    }
    return new Usage(nanos, cpu, allocated);
  }

  /** How many cores were busy, on average, since {@code start}. */
  public double coresSince(Usage start) {
    return (double) (cpuNanos - start.cpuNanos) / (nanos - start.nanos);
  }

  /** The heap bytes allocated since {@code start}, but for those of threads that have ended. */
  long allocatedSince(Usage start) {
    return allocatedByThread.entrySet().stream()
        .mapToLong(
            each -> each.getValue() - start.allocatedByThread.getOrDefault(each.getKey(), 0L))
        .sum();
  }
}
