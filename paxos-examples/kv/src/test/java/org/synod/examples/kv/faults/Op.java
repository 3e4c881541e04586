package org.synod.examples.kv.faults;

/**
 * One command as its client saw it.
 *
 * @param expected what a CAS compares with
 * @param value what a SET, CAS or APPEND writes
 * @param start when it was about to be sent, in nanoseconds of one clock for all clients
 * @param end when its reply had arrived, or the client gave up
 * @param reply the reply as text, null for a missing key; without success, the error
 */
record Op(
    String node,
    String key,
    Kind kind,
    String expected,
    String value,
    long start,
    long end,
    Outcome outcome,
    String reply) {

  enum Kind {
    GET,
    SET,
    CAS,
    INCR,
    APPEND
  }

  enum Outcome {
    OK,
    /** It has had no effect and never will. */
    FAILED,
    /** It may take effect at any time after its start, or never. */
    UNKNOWN
  }

  /** Whether it is known to have changed its key. */
  boolean wrote() {
    return outcome == Outcome.OK && kind != Kind.GET && !(kind == Kind.CAS && reply.equals("0"));
  }

  boolean isRead() {
    return outcome == Outcome.OK && kind == Kind.GET;
  }

  boolean isOpenWrite() {
    return outcome == Outcome.UNKNOWN && kind != Kind.GET;
  }

  Op withReply(String other) {
    return new Op(node, key, kind, expected, value, start, end, outcome, other);
  }

  @Override
  public String toString() {
    String arguments =
        (expected == null ? "" : " " + expected) + (value == null ? "" : " " + value);
    return "%.6f..%.6f %s: %s %s%s -> %s %s"
        .formatted(start / 1e9, end / 1e9, node, kind, key, arguments, outcome, reply);
  }
}
