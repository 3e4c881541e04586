package org.synod.examples.kv.recovery;

import java.io.IOException;
import java.util.Map;
import org.synod.Members;
import org.synod.recovery.Inspection;
import org.synod.recovery.Recovery;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** The last resort when a majority is gone for good. */
@Command(
    name = "force-membership",
    description = {
      "Makes a stopped survivor the only member of a new cluster.",
      "The risk: " + ForceMembership.RISK + "."
    })
@SuppressWarnings("NullAway.Init") // Picocli sets the required fields.
public final class ForceMembership extends OfflineCommand {
  static final String RISK =
      "acknowledged writes that never reached this node, or follow a damaged one, are lost, unacknowledged ones may take"
          + " effect, and old members that still form a majority could go on as a second cluster";

  @Option(
      names = "--member",
      required = true,
      paramLabel = "ID=HOST:PORT",
      description = "This node, and where peers will reach it.")
  Members member;

  @Option(names = "--accept-data-loss", description = "Confirms that you accept the risk.")
  boolean accepted;

  @Override
  void run() throws IOException {
    Map.Entry<String, String> self = only(member);
    if (!self.getKey().equals(nodeId())) {
      throw new IllegalArgumentException(
          data + " belongs to " + nodeId() + ", not to " + self.getKey());
    }
    if (!accepted) {
      throw new IllegalArgumentException(
          "nothing was changed; give --accept-data-loss if you accept that " + RISK);
    }
    try (Recovery recovery = openExisting()) {
      Inspection before = recovery.inspect(LOG);
      before.damage().forEach(damage -> print("Beware: " + damage + "."));
      recovery.forceMembership(LOG, self.getValue());
      print(
          self.getKey()
              + " is now the only member, with the log through instance "
              + before.recoverableInstance()
              + ". Wipe the old members before they join it.");
    }
    printHowToStart(member);
  }
}
