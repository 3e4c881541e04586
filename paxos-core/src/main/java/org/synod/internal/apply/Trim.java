package org.synod.internal.apply;

import java.util.function.LongConsumer;
import org.synod.internal.protocol.Entry;
import org.synod.internal.protocol.History;
import org.synod.internal.protocol.Ledger;

/**
 * One trim by index: works out the checkpoint at the cut, which then stands for all before it (V3).
 */
final class Trim {
  private final Setting setting;
  private final long through;
  private final LongConsumer done;

  /** Cuts after instance {@code through}; the callback gets the log's new first index. */
  Trim(Setting setting, long through, LongConsumer done) {
    this.setting = setting;
    this.through = through;
    this.done = done;
  }

  void start() {
    setting
        .link()
        .withHistory(
            history -> advance(history, new Ledger(history.before(Entry.firstIndex(through + 1)))));
  }

  private void advance(History history, Ledger ledger) {
    if (ledger.instance() >= through) {
      history.trim(ledger.checkpoint(), () -> done.accept(history.firstIndex()));
      return;
    }
    history.read(
        ledger.instance() + 1,
        found -> {
          if (found instanceof History.Entries page) {
            page.entries().stream()
                .limit(through - ledger.instance())
                .forEachOrdered(ledger::advance);
            advance(history, ledger);
          } else {
            start();
          }
        });
  }
}
