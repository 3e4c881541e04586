package org.synod.examples.kv.resp;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** An answer to a client. Immutable. */
public sealed interface Reply {
  Reply OK = new Simple("OK");
  Reply NIL = new Nil();
  Reply SYNTAX_ERROR = new Failure("ERR syntax error");

  /** About how much memory a reply keeps alive until it is sent. */
  static long weight(Reply reply) {
    long parts = 0;
    if (reply instanceof Bulk bulk) {
      parts = bulk.bytes.length;
    } else if (reply instanceof Failure failure) {
      parts = failure.text.length();
    } else if (reply instanceof Many many) {
      parts = many.items.stream().mapToLong(Reply::weight).sum();
    } else if (reply instanceof Hello hello) {
      parts = weight(hello.fields);
    }
    return 32 + parts;
  }

  static Reply of(long number) {
    return new Int(number);
  }

  static Reply of(byte @Nullable [] value) {
    return value == null ? NIL : new Bulk(value);
  }

  static Reply of(String text) {
    return new Bulk(text.getBytes(UTF_8));
  }

  static Reply list(List<Reply> items) {
    return new Many(items, false);
  }

  static Reply map(List<Reply> keysAndValues) {
    return new Many(keysAndValues, true);
  }

  /** An error whose first word is its code. */
  static Reply error(String text) {
    return new Failure(text);
  }

  static Reply wrongArity(String command) {
    return error(
        "ERR wrong number of arguments for '" + command.toLowerCase(Locale.ROOT) + "' command");
  }

  record Simple(String text) implements Reply {}

  record Failure(String text) implements Reply {
    /** Errors quote what clients sent, and a line break in one would forge another reply. */
    public Failure {
      text = text.substring(0, Math.min(text.length(), 500)).replaceAll("[^ -~]", " ");
    }
  }

  record Int(long value) implements Reply {}

  /** Shares its array with the store, so that a large value is never copied whole. */
  @SuppressWarnings("ArrayRecordComponent") // Never changed, and never compared.
  record Bulk(byte[] bytes) implements Reply {}

  record Nil() implements Reply {}

  record Many(List<Reply> items, boolean isMap) implements Reply {}

  /** The answer to {@code HELLO}: it and the replies after it are written in this RESP version. */
  record Hello(int version, Reply fields) implements Reply {}
}
