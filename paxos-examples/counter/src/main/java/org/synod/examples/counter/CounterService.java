package org.synod.examples.counter;

import java.nio.ByteBuffer;
import java.nio.file.Path;
import org.synod.Applied;
import org.synod.Members;
import org.synod.PaxosNode;
import org.synod.ReplicatedLog;
import org.synod.netty.NettyTransport;
import org.synod.rocksdb.RocksDbStorage;

/** One member of a replicated counter. Arguments: its id, the members, its data directory. */
public final class CounterService {
  private CounterService() {}

  /** Adds 1 for each line of standard input. */
  public static void main(String[] args) throws Exception {
    String id = args[0];
    Members members = Members.parse(args[1]); // n1=127.0.0.1:7001,n2=127.0.0.1:7002,...
    Counter counter = new Counter();
    try (PaxosNode node =
        PaxosNode.builder(id)
            .transport(NettyTransport.listenOn(members.address(id).orElseThrow()))
            .storage(RocksDbStorage.at(Path.of(args[2])))
            .start()) {
      ReplicatedLog<Long> log = node.open("counter", members, counter);
      for (int key; (key = System.in.read()) >= 0; ) {
        if (key == '\n') {
          Applied<Long> done = log.propose(ByteBuffer.allocate(8).putLong(1).array()).get();
          long now = log.read(() -> counter.value).get(); // linearizable, on any member
          System.out.println("counted to " + done.result() + "; it is now " + now);
        }
      }
    }
  }
}
