package org.synod.internal.simulation;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import org.synod.internal.simulation.check.Call;

/** A call made in a {@link Scenario}. Waiting for it lets simulated time pass. */
public final class Pending<T> {
  private final Scenario scenario;
  private final Caller.Request<T> request;

  Pending(Scenario scenario, Caller.Request<T> request) {
    this.scenario = scenario;
    this.request = request;
  }

  /** The id of the command, for a proposal or an append. */
  public int command() {
    return request.call().id();
  }

  public boolean isDone() {
    return request.future().isDone();
  }

  /** The real future. Never block on it: time passes only in the scenario's own methods. */
  public CompletableFuture<T> future() {
    return request.future();
  }

  /** Waits for it to succeed. */
  public T await() {
    Call call = request.call();
    scenario.runUntil(call + " ends", this::isDone);
    try {
      return future().join();
    } catch (CompletionException e) {
      throw new AssertionError(call + " failed", e.getCause());
    }
  }

  /** Waits for it to fail. */
  public Throwable awaitFailure() {
    scenario.runUntil(request.call() + " ends", this::isDone);
    Throwable failure = future().handle((value, thrown) -> thrown).join();
    if (failure == null) {
      throw new AssertionError(request.call() + " succeeded");
    }
    return failure instanceof CompletionException ? failure.getCause() : failure;
  }
}
