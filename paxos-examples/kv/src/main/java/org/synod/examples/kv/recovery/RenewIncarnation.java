package org.synod.examples.kv.recovery;

import java.io.IOException;
import org.synod.recovery.Recovery;
import picocli.CommandLine.Command;

/** Keeps a restored backup from voting as if it remembered its later promises. */
@Command(
    name = "renew-incarnation",
    description = "Makes a directory that was restored from a backup safe to start.")
public final class RenewIncarnation extends OfflineCommand {
  @Override
  void run() throws IOException {
    try (Recovery recovery = openExisting()) {
      recovery.renewIncarnation(LOG);
    }
    print(
        nodeId()
            + " can be started. It votes again once a majority of the voters, without it, has"
            + " admitted it; if there is none, see force-membership.");
  }
}
