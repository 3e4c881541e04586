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

  /** The store forgets the key's last write, if that is an acknowledged APPEND that ran alone. */
  static Optional<List<Op>> lostWrite(List<Op> ops) {
    return ops.stream()
        .filter(last -> last.wrote() && last.kind() == Op.Kind.APPEND)
        .filter(last -> ops.stream().allMatch(op -> op.equals(last) || isClearOf(op, last)))
        .findFirst()
        .map(lost -> ops.stream().map(op -> without(lost.value(), op)).toList());
  }

  private static boolean isClearOf(Op op, Op last) {
    return !op.isOpenWrite() && (!op.wrote() || op.end() < last.start());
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
