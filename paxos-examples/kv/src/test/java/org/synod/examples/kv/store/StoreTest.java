package org.synod.examples.kv.store;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.synod.SnapshotStateMachine.View;
import org.synod.examples.kv.resp.Reply;

class StoreTest {
  @Test
  void aViewKeepsItsMomentWhileWritesAndOtherCapturesGoOn() throws IOException {
    Random random = new Random(1);
    Store store = new Store();
    Map<String, String> model = new HashMap<>();
    List<View> views = new ArrayList<>();
    List<Map<String, String>> moments = new ArrayList<>();
    for (int i = 0; i < 40_000; i++) {
      String key = "k" + random.nextInt(10_000);
      if (random.nextInt(3) == 0) {
        write(store, Long.MAX_VALUE, Operation.DEL, key);
        model.remove(key);
      } else {
        write(store, Long.MAX_VALUE, Operation.APPEND, key, i + ",");
        model.merge(key, i + ",", String::concat);
      }
      if (i % 9000 == 0) {
        views.add(store.capture());
        moments.add(Map.copyOf(model));
      }
    }
    for (int i = 0; i < views.size(); i++) {
      store.restore(new ByteArrayInputStream(bytes(views.get(i))));
      assertThat(query(store, Operation.DBSIZE)).isEqualTo(Reply.of(moments.get(i).size()));
      for (Map.Entry<String, String> entry : moments.get(i).entrySet()) {
        Reply.Bulk value = (Reply.Bulk) query(store, Operation.GET, entry.getKey());
        assertThat(new String(value.bytes(), UTF_8)).isEqualTo(entry.getValue());
      }
    }
  }

  @Test
  void aRestoredReplicaIsFullAtTheSamePoint() throws IOException {
    Store store = new Store();
    write(store, 1000, Operation.MSET, "a", "x".repeat(500), "b", "1");
    write(store, 1000, Operation.DEL, "b");
    Store copy = new Store();
    copy.restore(new ByteArrayInputStream(bytes(store.capture())));
    for (Store replica : List.of(store, copy)) {
      assertThat(write(replica, 1000, Operation.APPEND, "a", "x".repeat(419)))
          .isEqualTo(Reply.of(919));
      assertThat(write(replica, 1000, Operation.APPEND, "a", "x"))
          .isInstanceOf(Reply.Failure.class);
    }
  }

  @Test
  void newerFormatsAreRefused() throws IOException {
    Store store = new Store();
    byte[] snapshot = bytes(store.capture());
    snapshot[3]++;
    assertThatThrownBy(() -> store.restore(new ByteArrayInputStream(snapshot)))
        .hasMessage("the kv snapshot has format 2; this version reads 1");
    assertThatThrownBy(() -> store.apply(1, ByteBuffer.wrap(new byte[] {2})))
        .hasMessageContaining("command of format 2");
  }

  private static byte[] bytes(View view) throws IOException {
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    view.writeTo(out);
    return out.toByteArray();
  }

  private static Reply write(Store store, long limit, Operation operation, String... args) {
    byte[] command = new Writes(call(operation, args), limit).encode();
    return store.apply(1, ByteBuffer.wrap(command)).get(0);
  }

  private static Reply query(Store store, Operation operation, String... args) {
    return store.query(call(operation, args)).get(0);
  }

  private static List<Call> call(Operation operation, String... args) {
    return List.of(new Call(operation, Stream.of(args).map(arg -> arg.getBytes(UTF_8)).toList()));
  }
}
