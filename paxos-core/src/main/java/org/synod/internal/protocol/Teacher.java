package org.synod.internal.protocol;

import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.synod.internal.wire.Values;
import org.synod.internal.wire.Wire;

/** Gives peers what they lack of the chosen log: entries where it has them, else its snapshot. */
final class Teacher {
  private static final int MAX_READS = 4;

  private final Context context;
  private final Parts parts;
  private final Archive archive;
  private final History history;
  private final Set<ReplicaId> reading = new HashSet<>();

  Teacher(Context context, Parts parts, Archive archive, History history) {
    this.context = context;
    this.parts = parts;
    this.archive = archive;
    this.history = history;
  }

  void onCompare(Message message) {
    Wire.Compare compare = message.envelope().getCompare();
    if (!compare.getReply()) {
      tellPosition(message.from(), compare.getNonce());
    }
  }

  private void tellPosition(ReplicaId peer, long nonce) {
    parts
        .post()
        .send(
            peer,
            Post.message().setCompare(Wire.Compare.newBuilder().setReply(true).setNonce(nonce)));
  }

  void onFetch(Message message) {
    ReplicaId peer = message.from();
    Wire.Fetch fetch = message.envelope().getFetch();
    long from = fetch.getFrom();
    if (from > parts.log().prefix()) {
      tellPosition(peer, 0);
    } else if (fetch.getSnapshot() && !archive.covers(from)) {
      context.client.snapshotWanted();
    } else if (fetch.getSnapshot() || from <= parts.log().base().getInstance()) {
      offer(peer);
    } else if (mayRead(peer)) {
      archive.lend(peer, from, null);
      history.tryRead(from, entries -> teach(peer, from, entries));
    }
  }

  private void teach(ReplicaId peer, long from, List<Entry> entries) {
    reading.remove(peer);
    if (!entries.isEmpty()) {
      parts
          .post()
          .send(
              List.of(peer),
              Post.message().setLearn(Wire.Learn.newBuilder().setFrom(from)),
              entries);
    }
    if (from + entries.size() > parts.log().prefix()) {
      archive.endLoan(peer);
    }
  }

  private void offer(ReplicaId peer) {
    Values.Snapshot origin = archive.origin();
    if (origin != null) {
      archive.lend(peer, origin.getCheckpoint().getInstance() + 1, origin);
      parts.post().send(peer, Post.message().setOffer(origin));
    }
  }

  void onChunkRequest(Message message) {
    ReplicaId peer = message.from();
    Wire.ChunkRequest request = message.envelope().getChunkRequest();
    Values.Snapshot snapshot = archive.lent(peer, request.getSnapshot());
    Wire.Chunk gone = Wire.Chunk.newBuilder().setRequest(request).setGone(true).build();
    if (request.getKeepOnly()) {
      if (snapshot != null) {
        archive.lend(peer, snapshot.getCheckpoint().getInstance() + 1, snapshot);
      }
    } else if (snapshot == null || request.getOffset() >= snapshot.getBlobBytes()) {
      parts.post().send(peer, Post.message().setChunk(gone));
    } else if (mayRead(peer)) {
      archive.lend(peer, snapshot.getCheckpoint().getInstance() + 1, snapshot);
      context.host.readChunk(
          snapshot,
          request.getOffset(),
          chunk -> {
            reading.remove(peer);
            if (chunk.isEmpty()) {
              archive.onDamaged(snapshot.getId());
            }
            parts
                .post()
                .send(
                    peer,
                    Post.message().setChunk(chunk.orElse(gone).toBuilder().setRequest(request)));
          });
    }
  }

  private boolean mayRead(ReplicaId peer) {
    return reading.size() < MAX_READS && !parts.journal().isBacklogged() && reading.add(peer);
  }
}
