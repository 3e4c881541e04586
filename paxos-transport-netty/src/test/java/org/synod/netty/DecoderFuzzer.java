package org.synod.netty;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.Unpooled;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.synod.netty.Handshake.Hello;
import org.synod.spi.Transport;

/**
 * Jazzer's target. The first byte of an input sets the size of the reads, the second the memory
 * budget, and the rest is what arrives on a connection.
 */
public final class DecoderFuzzer {
  private DecoderFuzzer() {}

  public static void fuzzerTestOneInput(byte[] input) {
    if (input.length < 2) {
      return;
    }
    int step = 1 + Byte.toUnsignedInt(input[0]);
    int budgetBytes = 4 * Byte.toUnsignedInt(input[1]);
    byte[] wire = Arrays.copyOfRange(input, 2, input.length);
    for (boolean listener : new boolean[] {true, false}) {
      String whole = handshake(wire, wire.length, listener);
      check(whole.equals(handshake(wire, step, listener)), "the verdict depends on the reads");
      check(whole.chars().allMatch(c -> c >= ' ' && c <= '~'), "unprintable text for the log");
    }
    frames(wire, step, budgetBytes);
  }

  private static String handshake(byte[] wire, int step, boolean listener) {
    Handshake handshake = new Handshake();
    try {
      for (int at = 0; at < wire.length; at += step) {
        ByteBuf in = piece(wire, at, step);
        Hello hello = listener ? handshake.readHello(in) : null;
        int end = at + in.readerIndex();
        if (hello != null) {
          check(Arrays.equals(Handshake.hello(hello), Arrays.copyOf(wire, end)), "hello misread");
          return hello.toString();
        } else if (!listener && handshake.readWelcome(in)) {
          check(new String(wire, ISO_8859_1).startsWith("SYN+\1"), "welcome misread");
          return "welcome";
        }
      }
      return "incomplete";
    } catch (Refusal refusal) {
      return refusal.reason();
    }
  }

  /** Three connections share a budget. Each must yield the plain reading, less what it skipped. */
  private static void frames(byte[] wire, int step, int budgetBytes) {
    List<byte[]> expected = new ArrayList<>();
    boolean valid = readPlainly(ByteBuffer.wrap(wire), expected);
    ReceiveBudget budget = new ReceiveBudget(budgetBytes);
    List<Connection> connections = new ArrayList<>();
    for (int readBytes : new int[] {step, step / 2 + 1, 3 * step}) {
      connections.add(new Connection(budget, expected, readBytes));
    }
    for (int turn = 0; turn * (step / 2 + 1) < wire.length; turn++) {
      for (Connection connection : connections) {
        connection.read(wire, turn);
        check(budget.usedBytes() <= budgetBytes, "over budget");
      }
    }
    for (Connection connection : connections) {
      check(connection.refused != valid, "wrong verdict on a length");
      check(connection.seen >= expected.size(), "a message vanished");
      connection.reader.release();
    }
    check(budget.usedBytes() == 0, "budget not given back");
  }

  private static boolean readPlainly(ByteBuffer wire, List<byte[]> messages) {
    while (wire.remaining() >= 4) {
      int length = wire.getInt();
      if (length < -1 || length > Transport.MAX_MESSAGE_BYTES) {
        return false;
      } else if (length > wire.remaining()) {
        break;
      } else if (length >= 0) {
        byte[] message = new byte[length];
        wire.get(message);
        messages.add(message);
      }
    }
    return true;
  }

  private static final class Connection implements FrameReader.Sink {
    final FrameReader reader;
    final List<byte[]> expected;
    final int readBytes;
    int seen;
    boolean refused;

    Connection(ReceiveBudget budget, List<byte[]> expected, int readBytes) {
      this.reader = new FrameReader(budget, this);
      this.expected = expected;
      this.readBytes = readBytes;
    }

    void read(byte[] wire, int turn) {
      try {
        if (!refused && turn * readBytes < wire.length) {
          reader.read(piece(wire, turn * readBytes, readBytes));
          reader.setStalled(turn % 7 == 6);
        }
      } catch (Refusal refusal) {
        refused = true;
      }
    }

    @Override
    public void message(byte[] message) {
      check(seen < expected.size() && Arrays.equals(message, expected.get(seen++)), "misread");
    }

    @Override
    public void skipped() {
      seen++;
    }
  }

  private static ByteBuf piece(byte[] wire, int at, int length) {
    return Unpooled.wrappedBuffer(wire, at, Math.min(length, wire.length - at));
  }

  private static void check(boolean holds, String otherwise) {
    if (!holds) {
      throw new AssertionError(otherwise);
    }
  }
}
