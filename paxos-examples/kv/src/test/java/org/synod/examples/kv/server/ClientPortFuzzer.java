package org.synod.examples.kv.server;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import org.synod.examples.kv.resp.Budget;

/** Feeds any bytes to a connection, from the decoder through the store to the replies. */
public final class ClientPortFuzzer {
  private ClientPortFuzzer() {}

  /** Jazzer's entry. Replies must be well-formed, and the same however the bytes are split. */
  public static void fuzzerTestOneInput(byte[] input) {
    String text = new String(input, ISO_8859_1);
    String whole = serve(text, Math.max(1, text.length()), null);
    assertThat(serve(text, 1 + text.length() % 7, null)).isEqualTo(whole);
    serve(text, 64, "pw");
  }

  private static String serve(String input, int pieceBytes, String password) {
    Budget budget = new Budget(1 << 20);
    Wire wire = new Wire(new ManualLog(), budget, password, 1000);
    for (int at = 0; at < input.length(); at += pieceBytes) {
      wire.send(input.substring(at, Math.min(input.length(), at + pieceBytes)));
    }
    String output = wire.receive();
    // An exception in the handler closes the connection without the protocol having ended it.
    assertThat(wire.channel.isOpen()).isNotEqualTo(wire.handshake.hasEnded());
    if (!wire.handshake.isAuthenticated()) {
      assertThat(wire.log.calls).isEmpty();
    }
    wire.channel.finishAndReleaseAll();
    assertThat(budget.lent()).isZero();
    int at = 0;
    while (at < output.length()) {
      at = skipReply(output, at);
    }
    return output;
  }

  private static int skipReply(String output, int start) {
    int end = output.indexOf("\r\n", start);
    String rest = output.substring(start + 1, end);
    int at = end + 2;
    char type = output.charAt(start);
    assertThat(rest).matches("[ -~]*");
    assertThat(type).isIn('+', '-', ':', '_', '$', '*', '%');
    if (type == '-') {
      assertThat(rest).doesNotStartWith("UNKNOWN"); // This log never fails, so it would be a bug.
    } else if (type == '$' && !rest.equals("-1")) {
      at += Integer.parseInt(rest) + 2;
      assertThat(output.substring(at - 2, at)).isEqualTo("\r\n");
    } else if (type == '*' || type == '%') {
      for (int left = Integer.parseInt(rest) * (type == '%' ? 2 : 1); left > 0; left--) {
        at = skipReply(output, at);
      }
    }
    return at;
  }
}
