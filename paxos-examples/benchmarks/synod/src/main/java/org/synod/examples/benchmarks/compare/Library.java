package org.synod.examples.benchmarks.compare;

import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Locale;

/** The libraries compared. Their dependencies clash, so each has a class path of its own. */
enum Library {
  SYNOD("Synod", "compare.SynodContender", "#0072b2"),
  JRAFT("SOFAJRaft 1.4.1", "jraft.JRaftContender", "#e69f00"),
  RATIS("Ratis 3.3.0", "ratis.RatisContender", "#009e73");

  final String title;
  final String mainClass;
  final String colour;

  Library(String title, String mainClass, String colour) {
    this.title = title;
    this.mainClass = "org.synod.examples.benchmarks." + mainClass;
    this.colour = colour;
  }

  /** Synod's is that of this JVM. A peer's jar is in its module, beside this one. */
  String classPath() throws URISyntaxException {
    if (this == SYNOD) {
      return System.getProperty("java.class.path");
    }
    Path own = Path.of(Library.class.getProtectionDomain().getCodeSource().getLocation().toURI());
    Path jar = own.resolve("../../../" + this + "/target/" + this + "-benchmarks.jar").normalize();
    if (!Files.exists(jar)) {
      throw new IllegalStateException(jar + " is missing: build with -Ppeers");
    }
    return jar.toString();
  }

  @Override
  public String toString() {
    return name().toLowerCase(Locale.ROOT);
  }
}
