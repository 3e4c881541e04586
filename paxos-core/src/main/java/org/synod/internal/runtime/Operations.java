package org.synod.internal.runtime;

import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.synod.NotAppliedException;
import org.synod.OutcomeUnknownException;
import org.synod.PaxosException;
import org.synod.internal.protocol.Outcome;

/** The futures of operators' requests to one replica, so that each is completed when it stops. */
final class Operations {
  private static final int MAX_PENDING = 1024;

  private final Executor background;
  private final Set<CompletableFuture<?>> pending = new LinkedHashSet<>();
  private final List<Runnable> finished = new ArrayList<>();
  private @Nullable String stopped;

  Operations(Executor background) {
    this.background = background;
  }

  /** Starts a request, unless the replica has stopped or has too many. */
  <T extends @Nullable Object> CompletableFuture<T> start(Consumer<CompletableFuture<T>> request) {
    CompletableFuture<T> future = new CompletableFuture<>();
    synchronized (this) {
      pending.removeIf(CompletableFuture::isDone);
      if (stopped != null || pending.size() == MAX_PENDING) {
        return CompletableFuture.failedFuture(
            new NotAppliedException(
                stopped != null ? stopped : MAX_PENDING + " requests are already pending"));
      }
      pending.add(future);
    }
    request.accept(future);
    return future;
  }

  /** Holds a completion back until the status shows what it reports. Protocol thread only. */
  void finish(Runnable completion) {
    finished.add(completion);
  }

  Outcome outcomeOf(CompletableFuture<Void> future) {
    return new Outcome() {
      @Override
      public void succeeded() {
        finish(() -> future.complete(null));
      }

      @Override
      public void failed(PaxosException cause) {
        finish(() -> future.completeExceptionally(cause));
      }
    };
  }

  void statusPublished() {
    finished.forEach(background::execute);
    finished.clear();
  }

  synchronized void stop(String why) {
    stopped = why;
    statusPublished();
    OutcomeUnknownException cause = new OutcomeUnknownException(why);
    pending.forEach(future -> background.execute(() -> future.completeExceptionally(cause)));
    pending.clear();
  }
}
