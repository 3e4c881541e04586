package org.synod.examples.kv.faults;

import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;
import org.synod.examples.kv.demo.LocalNode;

/** Reads what the nodes print, and fails on trouble that no injected fault explains. */
final class Outputs {
  private static final Pattern NEVER =
      Pattern.compile(
          "LEAK|OutOfMemoryError|OutOfDirectMemory|log differs|^synod-kv: |fatal error");
  private static final Pattern TROUBLE = Pattern.compile(" ERROR |^Exception in thread|damaged");

  private final Map<LocalNode, Integer> read = new HashMap<>();
  private final Set<LocalNode> damaged = new HashSet<>();

  /** Damage can come to light long after it was done, so it is excused until the disk is wiped. */
  void excuseDamage(LocalNode node, boolean excused) {
    check(List.of(node));
    if (excused) {
      damaged.add(node);
    } else {
      damaged.remove(node);
    }
  }

  void check(List<LocalNode> nodes) {
    for (LocalNode node : nodes) {
      String output = node.output();
      int end = output.lastIndexOf('\n') + 1;
      for (String line : output.substring(read.getOrDefault(node, 0), end).lines().toList()) {
        if (isAlarming(line, damaged.contains(node))) {
          throw new AssertionError(node.id() + " printed: " + line);
        }
      }
      read.put(node, end);
    }
  }

  static boolean isAlarming(String line, boolean afterDamage) {
    boolean excused = afterDamage && line.contains("damaged");
    return NEVER.matcher(line).find() || (TROUBLE.matcher(line).find() && !excused);
  }

  static long count(List<LocalNode> nodes, String phrase) {
    return nodes.stream()
        .flatMap(node -> node.output().lines())
        .filter(line -> line.contains(phrase))
        .count();
  }
}
