package org.synod;

/** How fresh a read must be. */
public enum ReadMode {
  /** Sees everything acknowledged before the call. Takes a quorum round; trusts no clock. */
  LINEARIZABLE,
  /** The same without the round, provided that the nodes' clock rates differ by under 10%. */
  LEASE,
  /** Sees what this replica has applied, which may be stale. Needs no other node. */
  LOCAL
}
