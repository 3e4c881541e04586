package org.synod.examples.kv.faults;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;

/**
 * Falsifies the recorded history of one key as a faulty store would have. Each plant is a certain
 * violation, because no key holds the same value twice.
 */
final class Plants {
  private Plants() {}

  /** The store forgets an acknowledged APPEND, so no read shows it. */
  static Optional<List<Op>> lostWrite(List<Op> ops) {
    return ops.stream()
        .filter(write -> write.wrote() && write.kind() == Op.Kind.APPEND)
        .filter(write -> ops.stream().anyMatch(read -> mustShow(read, write, ops)))
        .findFirst()
        .map(lost -> ops.stream().map(op -> without(lost.value(), op)).toList());
  }

  /** Whether the append ran wholly between the read and the overwrite that the read builds on. */
  private static boolean mustShow(Op read, Op append, List<Op> ops) {
    return read.isRead()
        && read.start() > append.end()
        && read.reply().contains(append.value())
        && ops.stream()
            .filter(op -> op.kind() == Op.Kind.SET || op.kind() == Op.Kind.CAS)
            .filter(overwrite -> read.reply().startsWith(overwrite.value()))
            .allMatch(overwrite -> overwrite.wrote() && overwrite.end() < append.start());
  }

  private static Op without(String tail, Op op) {
    if (!op.isRead() || op.reply() == null) {
      return op;
    }
    return op.withReply(op.reply().equals(tail) ? null : op.reply().replace(tail, ""));
  }

  /** One read repeats an earlier one, though a write was sent and acknowledged between them. */
  static Optional<List<Op>> staleRead(List<Op> ops) {
    for (Op write : ops.stream().filter(Op::wrote).toList()) {
      Optional<Op> before =
          ops.stream()
              .filter(op -> op.isRead() && op.reply() != null && op.end() < write.start())
              .max(Comparator.comparingLong(Op::end));
      Optional<Op> after =
          ops.stream()
              .filter(op -> op.isRead() && op.start() > write.end())
              .min(Comparator.comparingLong(Op::start));
      if (before.isPresent() && after.isPresent()) {
        List<Op> planted = new ArrayList<>(ops);
        planted.set(ops.indexOf(after.get()), after.get().withReply(before.get().reply()));
        return Optional.of(planted);
      }
    }
    return Optional.empty();
  }
}
