package org.synod.internal.apply;

import java.util.concurrent.Executor;
import org.synod.LogOptions;
import org.synod.Monitor;
import org.synod.internal.protocol.Limits;

/**
 * What all parts of the user's side share.
 *
 * @param applying runs the state machine and completes the futures of proposals and reads
 * @param background runs whatever else may block
 */
public record Setting(
    String log,
    LogOptions options,
    Limits limits,
    Link link,
    Strand applying,
    Executor background,
    Monitor.Recorder recorder) {
  long timeoutNanos() {
    return options.timeout().toNanos();
  }

  String withinTimeout() {
    return "within " + options.timeout().toMillis() + " ms";
  }
}
