package org.synod.examples.benchmarks.cluster;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.nio.file.Path;
import java.util.Objects;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.synod.LogOptions;
import org.synod.Members;
import org.synod.PaxosNode;
import org.synod.examples.benchmarks.driver.ClosedLoop;
import org.synod.examples.benchmarks.driver.Ledger;
import org.synod.examples.benchmarks.driver.Outcomes;
import org.synod.examples.benchmarks.driver.Payloads;
import org.synod.netty.NettyTransport;
import org.synod.rocksdb.RocksDbStorage;

/**
 * The far side of a {@link NodeProcess}: one node with one log. It answers each line of its input
 * with one line, and ends when the input does.
 */
public final class NodeMain {
  private final LedgerMachine machine;
  private final Replica replica;
  private @Nullable ClosedLoop loop;

  private NodeMain(LedgerMachine machine, Replica replica) {
    this.machine = machine;
    this.replica = replica;
  }

  /** Takes the node's id, the members, its directory and the log's size between snapshots. */
  public static void main(String[] arguments) throws IOException {
    String id = arguments[0];
    Members members = Members.parse(arguments[1]);
    LogOptions options = LogOptions.defaults().withSnapshotLogBytes(Long.parseLong(arguments[3]));
    try (PaxosNode node =
        PaxosNode.builder(id)
            .transport(NettyTransport.listenOn(members.address(id).orElseThrow()))
            .storage(RocksDbStorage.at(Path.of(arguments[2])))
            .start()) {
      LedgerMachine machine = new LedgerMachine();
      Replica replica =
          new Replica(id, node.open("bench", members, machine, options), machine.ledger());
      NodeMain main = new NodeMain(machine, replica);
      BufferedReader in = new BufferedReader(new InputStreamReader(System.in, UTF_8));
      for (String line = in.readLine(); line != null; line = in.readLine()) {
        System.out.println(main.answer(line.split(" ", -1)));
      }
    }
  }

  private String answer(String[] words) {
    return switch (words[0]) {
      case "status" -> status();
      case "load" -> {
        Payloads payloads = new Payloads(Integer.parseInt(words[2]));
        loop = ClosedLoop.start(replica.proposals(), Integer.parseInt(words[1]), payloads);
        yield "";
      }
      case "interval" -> Objects.requireNonNull(loop).interval().encode();
      case "finish" -> {
        Outcomes outcomes = Objects.requireNonNull(loop).finish();
        yield outcomes.completed() + " " + outcomes.failed();
      }
      case "snapshot" -> {
        machine.ballastMib(Integer.parseInt(words[1]));
        yield replica.log().snapshot().join().toString();
      }
      default -> throw new IllegalArgumentException("unknown request " + words[0]);
    };
  }

  private String status() {
    Ledger.State state = replica.ledger().state();
    long token = replica.log().status().fencingToken();
    return Stream.of(replica.leads(), token, state.count(), state.digest(), machine.ballastMib())
        .map(Object::toString)
        .collect(Collectors.joining(" "));
  }
}
