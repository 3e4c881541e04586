package org.synod.rocksdb;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.SortedSet;
import java.util.TreeSet;
import org.rocksdb.RocksIterator;
import org.synod.spi.DamagedDataException;
import org.synod.spi.Storage.Row;
import org.synod.spi.Storage.Table;

/** Reads the logs' rows, wherever their values lie. Any thread may use it. */
record Rows(Database database, Segments segments) {
  /** Reads as {@link org.synod.spi.Storage#read} says. */
  List<Row> read(Span span, int maxBytes) throws IOException {
    List<Row> rows = new ArrayList<>();
    if (span.isEmpty()) {
      return rows;
    }
    try (Segments.Reading reading = segments.reading()) {
      database.scan(
          span.table(),
          span.firstKey(),
          span.endKey(),
          cursor -> collect(cursor, span.table(), reading, maxBytes, rows));
    } catch (DamagedDataException e) {
      if (rows.isEmpty()) {
        throw new DamagedDataException(
            "log '%s' has a damaged %s row at or after key %d: %s"
                .formatted(span.log(), span.table(), span.from(), e.getMessage()),
            e);
      }
    }
    return rows;
  }

  private static void collect(
      RocksIterator cursor, Table table, Segments.Reading reading, int maxBytes, List<Row> into)
      throws IOException {
    for (long bytes = 0; cursor.isValid(); cursor.next()) {
      byte[] stored = cursor.value();
      ByteBuffer value;
      if (table != Table.ENTRIES) {
        value = ByteBuffer.wrap(stored);
      } else if (Pointer.isIn(stored)) {
        value = ByteBuffer.wrap(reading.value(Pointer.decode(stored)));
      } else {
        value = ByteBuffer.wrap(stored).slice(0, stored.length - 1);
      }
      into.add(new Row(Keys.number(cursor.key()), value));
      bytes += value.remaining();
      if (bytes >= maxBytes) {
        return;
      }
    }
  }

  /** Whether a log has a row, counting a damaged one. */
  boolean existFor(String log) throws IOException {
    try {
      for (Table table : Table.values()) {
        if (!read(Span.all(log, table), 0).isEmpty()) {
          return true;
        }
      }
      return false;
    } catch (DamagedDataException e) {
      return true;
    }
  }

  /** The logs that have a row in a table other than the entries. */
  SortedSet<String> logsWithState() throws IOException {
    SortedSet<String> logs = new TreeSet<>();
    database.scan(
        Table.STATE,
        Keys.beforeRows(),
        Keys.afterRows(),
        cursor -> {
          while (cursor.isValid()) {
            String log = Keys.log(cursor.key());
            logs.add(log);
            cursor.seek(Keys.afterRows(log));
          }
        });
    return logs;
  }
}
