package org.synod.examples.kv.store;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.SortedMap;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/**
 * A map of byte strings that can be frozen in constant time. The keys are spread over many small
 * maps, and the first write to a frozen one copies it. Keys and values never change once stored.
 */
final class Table {
  private static final int SHARDS = 4096;

  /** A tree node and two array headers. Part of the replicated behaviour: it decides refusals. */
  private static final int ENTRY_OVERHEAD = 80;

  private final List<SortedMap<byte[], byte[]>> shards = new ArrayList<>(SHARDS);
  private final BitSet frozen = new BitSet(SHARDS);
  private long size;
  private long bytes;

  Table() {
    for (int i = 0; i < SHARDS; i++) {
      shards.add(new TreeMap<>(Arrays::compare));
    }
  }

  long size() {
    return size;
  }

  /** About how much memory the entries take. */
  long bytes() {
    return bytes;
  }

  static long weight(byte[] key, byte @Nullable [] value) {
    return value == null ? 0 : (long) ENTRY_OVERHEAD + key.length + value.length;
  }

  byte @Nullable [] get(byte[] key) {
    return shards.get(shardOf(key)).get(key);
  }

  void put(byte[] key, byte[] value) {
    byte[] old = writable(key).put(key, value);
    size += old == null ? 1 : 0;
    bytes += weight(key, value) - weight(key, old);
  }

  boolean remove(byte[] key) {
    byte[] old = writable(key).remove(key);
    size -= old == null ? 0 : 1;
    bytes -= weight(key, old);
    return old != null;
  }

  /** The present entries, which any thread may read while this table goes on changing. */
  List<SortedMap<byte[], byte[]>> freeze() {
    frozen.set(0, SHARDS);
    return List.copyOf(shards);
  }

  private SortedMap<byte[], byte[]> writable(byte[] key) {
    int shard = shardOf(key);
    if (frozen.get(shard)) {
      frozen.clear(shard);
      shards.set(shard, new TreeMap<>(shards.get(shard)));
    }
    return shards.get(shard);
  }

  private static int shardOf(byte[] key) {
    return Math.floorMod(Arrays.hashCode(key), SHARDS);
  }
}
