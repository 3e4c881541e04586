package org.synod.internal.simulation.check;

/** One run of a node's process, from a start to a crash or an exit. Numbered from 1. */
public record Life(String node, int number) {
  @Override
  public String toString() {
    return node + "#" + number;
  }
}
