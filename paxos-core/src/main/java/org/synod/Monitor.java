package org.synod;

/** Takes measurements from a node's logs. {@code org.synod.micrometer} has one for Micrometer. */
@FunctionalInterface
public interface Monitor {
  /** Called as a log opens. Gauges can poll its {@link ReplicatedLog#status}. */
  Recorder watch(ReplicatedLog<?> log);

  /**
   * Takes one log's measurements, on the library's threads: it must be thread-safe and quick, and
   * never wait for the node.
   */
  interface Recorder {
    /** A batch of this replica's proposals was chosen, {@code nanos} after its first was made. */
    default void committed(long nanos, int commands, int bytes) {}

    /** A write became durable, {@code nanos} after it was handed to the storage. */
    default void synced(long nanos) {}

    /** The commands of one instance were applied in {@code nanos}. */
    default void applied(long nanos, int commands) {}

    /** The replica stopped on a failure. */
    default void failed() {}

    /** The log was closed. */
    default void closed() {}
  }
}
