package org.synod.netty;

import static org.assertj.core.api.Assertions.assertThat;

import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.PooledByteBufAllocator;
import io.netty.util.ResourceLeakDetector;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import org.junit.jupiter.api.extension.AfterAllCallback;
import org.junit.jupiter.api.extension.BeforeAllCallback;
import org.junit.jupiter.api.extension.ExtensionContext;

/** Fails a test class that leaked a buffer. */
final class NoLeaks implements BeforeAllCallback, AfterAllCallback {
  private static final String PLANTED = "planted on purpose";

  private final Queue<String> reports = new ConcurrentLinkedQueue<>();

  @Override
  public void beforeAll(ExtensionContext context) {
    ResourceLeakDetector.setLevel(ResourceLeakDetector.Level.PARANOID);
    ByteBufUtil.setLeakListener((type, records) -> reports.add(records));
  }

  /**
   * Leaks show only after a collection. A planted one proves that the detector has caught up, and
   * that it works at all.
   */
  @Override
  public void afterAll(ExtensionContext context) throws InterruptedException {
    try (CapturedLog quiet = new CapturedLog()) {
      // Netty reports equal traces once, so each hint differs.
      PooledByteBufAllocator.DEFAULT.directBuffer(1).touch(PLANTED + context.getUniqueId());
      for (int round = 0; round < 2 || (round < 200 && reports.isEmpty()); round++) {
        System.gc();
        Thread.sleep(10);
        PooledByteBufAllocator.DEFAULT.directBuffer(1).release();
      }
    }
    List<String> leaks = new ArrayList<>(reports);
    assertThat(leaks.removeIf(report -> report.contains(PLANTED))).as("planted leak seen").isTrue();
    assertThat(leaks).as("leaked buffers").isEmpty();
  }
}
