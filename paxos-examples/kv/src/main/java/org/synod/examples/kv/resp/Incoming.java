package org.synod.examples.kv.resp;

/** What the decoder makes of one request. Each gets exactly one reply. */
public sealed interface Incoming permits Request, Incoming.Refusal {
  /** The bytes that it holds of its connection's {@link Budget.Share}. */
  long weight();

  /**
   * A request that was not kept.
   *
   * @param fatal whether the stream has lost its framing, so that nothing after it can be read
   */
  record Refusal(Reply reply, boolean fatal) implements Incoming {
    @Override
    public long weight() {
      return 0;
    }
  }
}
