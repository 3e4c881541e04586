package org.synod.examples.kv.faults;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class OutputsTest {
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          T ERROR ResourceLeakDetector - LEAK: ByteBuf.release() was not called | true  | true
          Terminating due to java.lang.OutOfMemoryError: Java heap space        | true  | true
          T ERROR Driver - log kv on n1 stopped                                 | true  | true
          synod-kv: the state of the log is damaged                             | true  | true
          T WARN Replica - log kv on n1: its chosen log differs from n2         | true  | true
          T ERROR Recovery - The storage in n1 is damaged                       | true  | false
          T WARN Replica - log kv on n1: its snapshot is damaged; replacing it  | true  | false
          T WARN Replica - log kv on n1: no leader is known                     | false | false
          """)
  void onlyInjectedDamageExcusesAnAlarm(String line, boolean ordinarily, boolean afterDamage) {
    assertThat(Outputs.isAlarming(line, false)).isEqualTo(ordinarily);
    assertThat(Outputs.isAlarming(line, true)).isEqualTo(afterDamage);
  }
}
