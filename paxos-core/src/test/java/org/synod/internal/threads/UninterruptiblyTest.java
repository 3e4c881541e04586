package org.synod.internal.threads;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.concurrent.Semaphore;
import org.junit.jupiter.api.Test;

class UninterruptiblyTest {
  @Test
  void anInterruptedCallerWaitsToTheLimitOrTheEndAndKeepsItsInterrupt() {
    Semaphore gate = new Semaphore(0);
    Thread thread = new Thread(gate::acquireUninterruptibly);
    thread.start();
    Thread.currentThread().interrupt();

    long start = System.nanoTime();
    Uninterruptibly.join(thread, 20_000_000);
    assertThat(System.nanoTime() - start).isGreaterThanOrEqualTo(20_000_000);
    assertThat(thread.isAlive()).isTrue();

    gate.release();
    Uninterruptibly.join(thread);
    assertThat(Thread.interrupted()).isTrue();
    assertThat(thread.isAlive()).isFalse();
  }
}
