package org.synod.internal.apply;

import java.util.concurrent.CompletableFuture;
import java.util.function.LongConsumer;

/**
 * A caller's wish for a snapshot.
 *
 * @param done gets the snapshot's last index
 * @param deadline moves the time at which the caller gives up
 */
public record SnapshotRequest(CompletableFuture<Long> done, LongConsumer deadline) {}
