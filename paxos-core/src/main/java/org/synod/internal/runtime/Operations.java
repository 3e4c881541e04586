package org.synod.internal.runtime;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.synod.NotAppliedException;
import org.synod.OutcomeUnknownException;
import org.synod.PaxosException;
import org.synod.internal.apply.Deadlines;
import org.synod.internal.protocol.Outcome;

/** The futures of operators' requests to one replica, so that each is completed when it stops. */
final class Operations {
  private static final int MAX_PENDING = 1024;

  private final Executor background;
  private final Deadlines<CompletableFuture<?>> pending = new Deadlines<>();
  private final List<Runnable> finished = new ArrayList<>();
  private @Nullable String stopped;

  Operations(Executor background) {
    this.background = background;
  }

  /** Starts a request, unless the replica has stopped or has too many. */
  <T extends @Nullable Object> CompletableFuture<T> start(
      CompletableFuture<T> future, long deadline, Consumer<CompletableFuture<T>> request) {
    synchronized (this) {
      pending.requests().removeIf(CompletableFuture::isDone);
      if (stopped != null || pending.requests().size() == MAX_PENDING) {
        return CompletableFuture.failedFuture(
            new NotAppliedException(
                stopped != null ? stopped : MAX_PENDING + " requests are already pending"));
      }
      pending.add(future, deadline);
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
    pending.lift(future);
  }

  /** Fails what is overdue, and returns when to call again. */
  synchronized long expire(long now, Supplier<String> problem) {
    if (pending.requests().isEmpty()) {
      return Deadlines.NONE;
    }
    pending.requests().removeIf(CompletableFuture::isDone);
    return pending.expire(
        now,
        future -> {
          PaxosException cause =
              new OutcomeUnknownException("the request did not finish in time: " + problem.get());
          finish(() -> future.completeExceptionally(cause));
        });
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
        .requests()
        .forEach(future -> background.execute(() -> future.completeExceptionally(cause)));
    pending.requests().clear();
  }
}
