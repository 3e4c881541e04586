package org.synod.internal.protocol;

/** A node id with the incarnation of its storage: what a vote belongs to (rule I1). */
public record ReplicaId(String node, long incarnation) implements Comparable<ReplicaId> {
  @Override
  public int compareTo(ReplicaId other) {
    int byNode = node.compareTo(other.node);
    return byNode != 0 ? byNode : Long.compare(incarnation, other.incarnation);
  }

  @Override
  public String toString() {
    return node;
  }
}
