package org.synod.rocksdb;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The one thread that writes. It commits the writes that gathered during the last sync as one. */
final class Writer implements Runnable {
  /** A group ends here, to bound memory. By then the sync is a small part of its cost. */
  static final int GROUP_BYTES = 4 << 20;

  private static final Logger LOG = LoggerFactory.getLogger(Writer.class);

  private final Path root;
  private final Committer committer;
  private final List<Job.Write> group = new ArrayList<>();
  private @Nullable IOException failure;

  /** Bounded by the callers, as the interface demands. Its monitor also guards the flag. */
  private final Queue<Job> queue = new ArrayDeque<>();

  private boolean stopping;

  Writer(Path root, Committer committer) {
    this.root = root;
    this.committer = committer;
  }

  CompletableFuture<Void> submit(Job job) {
    synchronized (queue) {
      if (stopping) {
        return CompletableFuture.failedFuture(
            new IOException("the storage in " + root + " is closed"));
      }
      queue.add(job);
      queue.notifyAll();
    }
    return job.done();
  }

  /** Refuses further jobs. The thread ends once it has done those that are waiting. */
  void stop() {
    synchronized (queue) {
      stopping = true;
      queue.notifyAll();
    }
  }

  /** Fails the jobs that are waiting. For the writer's own thread, which cannot wait for them. */
  void abandon() {
    failure = new IOException("the storage in " + root + " is closed");
  }

  @Override
  public void run() {
    Job.Step commitGroup = target -> target.commit(group);
    try (committer) {
      for (Job next = take(); next != null; next = take()) {
        if (next instanceof Job.Exclusive exclusive) {
          complete(next, attempt(exclusive.step()));
        } else {
          IOException error = attempt(commitGroup);
          for (int i = 0; i < group.size(); i++) {
            complete(group.get(i), error);
          }
          group.clear();
        }
      }
    } catch (IOException e) {
      LOG.warn("A segment in {} did not close cleanly: {}", root, e.toString());
    }
  }

  /** Waits for the next job. If it is a write, fills the group with it and those behind it. */
  private @Nullable Job take() {
    synchronized (queue) {
      while (queue.isEmpty() && !stopping) {
        try {
          queue.wait();
        } catch (InterruptedException e) {
          LOG.debug("Only close stops the writer", e);
        }
      }
      Job first = queue.peek();
      if (first instanceof Job.Exclusive) {
        return queue.remove();
      }
      long bytes = 0;
      while (bytes < GROUP_BYTES && queue.peek() instanceof Job.Write write) {
        queue.remove();
        group.add(write);
        bytes += write.bytes();
      }
      return first;
    }
  }

  private @Nullable IOException attempt(Job.Step step) {
    if (failure != null) {
      return failure;
    }
    // An interrupt left by a future's continuation would close the next channel used.
    Thread.interrupted();
    try {
      step.run(committer);
      return null;
    } catch (IOException | RuntimeException | Error e) {
      if (!committer.isBroken()) {
        return e instanceof IOException io ? io : new IOException(e);
      }
      // Never a DamagedDataException: whether data was lost is for the next start to find out.
      failure =
          new IOException(
              "a write to " + root + " failed, and none is taken until it is reopened: " + e, e);
      LOG.error("{}", failure.getMessage());
      return failure;
    }
  }

  private static void complete(Job job, @Nullable IOException error) {
    if (error == null) {
      job.done().complete(null);
    } else {
      job.done().completeExceptionally(error);
    }
  }
}
