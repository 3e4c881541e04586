package org.synod.rocksdb;

import java.io.IOException;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.synod.spi.Storage.Table;

/**
 * What the database still needs of the segments. It is counted afresh from the {@linkplain
 * Keys#claim claims} each time, so there is no reference count that a crash could leave wrong.
 *
 * @param dead the segments that nothing points to
 * @param usage the bytes in the others
 */
record Census(List<Long> dead, Usage usage, long claims) {
  static Census take(Database database, Segments segments) throws IOException {
    // Before the scan, so that the scan sees every pointer into the segments below it.
    long current = segments.current();
    Map<Long, Long> claimed = new HashMap<>();
    long[] claims = {0};
    database.scan(
        Table.STATE,
        Keys.beforeClaims(),
        Keys.beforeRows(),
        cursor -> {
          for (; cursor.isValid(); cursor.next()) {
            Pointer pointer = Pointer.decode(cursor.value());
            claimed.merge(pointer.segment(), (long) pointer.length(), Long::sum);
            claims[0]++;
          }
        });

    List<Long> dead = new ArrayList<>();
    long garbage = 0;
    for (long segment : segments.numbers()) {
      Long bytes = claimed.get(segment);
      if (segment >= current) {
        continue;
      }
      if (bytes == null) {
        dead.add(segment);
      } else {
        garbage += Math.max(0, Files.size(segments.file(segment)) - bytes);
      }
    }
    long live = claimed.values().stream().mapToLong(Long::longValue).sum();
    return new Census(dead, new Usage(live, garbage), claims[0]);
  }
}
