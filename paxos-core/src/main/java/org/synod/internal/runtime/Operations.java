package org.synod.internal.runtime;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.synod.NotAppliedException;
import org.synod.OutcomeUnknownException;
import org.synod.PaxosException;
import org.synod.internal.protocol.Outcome;

/** The futures of operators' requests to one replica, so that each is completed when it stops. */
final class Operations {
  /** For a request that takes as long as it takes, or whose time the protocol keeps. */
  static final long NO_DEADLINE = Long.MAX_VALUE;

  private static final int MAX_PENDING = 1024;

  private final Executor background;
  private final Map<CompletableFuture<?>, Long> pending = new LinkedHashMap<>();
  private final List<Runnable> finished = new ArrayList<>();
  private @Nullable String stopped;

  Operations(Executor background) {
    this.background = background;
  }

  /** Starts a request, unless the replica has stopped or has too many. */
  <T extends @Nullable Object> CompletableFuture<T> start(
      CompletableFuture<T> future, long deadline, Consumer<CompletableFuture<T>> request) {
    synchronized (this) {
      pending.keySet().removeIf(CompletableFuture::isDone);
      if (stopped != null || pending.size() == MAX_PENDING) {
        return CompletableFuture.failedFuture(
            new NotAppliedException(
                stopped != null ? stopped : MAX_PENDING + " requests are already pending"));
      }
      pending.put(future, deadline);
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

  /** Lets a request that has not failed yet take as long as it takes. */
  synchronized void dropDeadline(CompletableFuture<?> future) {
    pending.replace(future, NO_DEADLINE);
  }

  /** Fails what is overdue, and returns when to call again. */
  synchronized long expire(long now, Supplier<String> problem) {
    long again = NO_DEADLINE;
    if (pending.isEmpty()) {
      return again;
    }
    pending.keySet().removeIf(CompletableFuture::isDone);
    for (Map.Entry<CompletableFuture<?>, Long> request : pending.entrySet()) {
      if (now >= request.getValue()) {
        request.setValue(NO_DEADLINE);
        CompletableFuture<?> future = request.getKey();
        PaxosException cause =
            new OutcomeUnknownException("the request did not finish in time: " + problem.get());
        finish(() -> future.completeExceptionally(cause));
      }
      again = Math.min(again, request.getValue());
    }
    return again;
  }

  void statusPublished() {
    finished.forEach(background::execute);
    finished.clear();
  }

  synchronized void stop(String why) {
    stopped = why;
    statusPublished();
    OutcomeUnknownException cause = new OutcomeUnknownException(why);
    pending
        .keySet()
        .forEach(future -> background.execute(() -> future.completeExceptionally(cause)));
    pending.clear();
  }
}
