package org.synod.examples.benchmarks;

import java.time.Duration;
import java.time.temporal.ChronoUnit;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.synod.examples.benchmarks.compare.Compare;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.ScopeType;
import picocli.CommandLine.TypeConversionException;

/** The entry point: each measurement is a subcommand. */
@Command(
    name = "synod-benchmarks",
    description = "Measures Synod, alone or beside its peers. Write times as 500ms, 4s or 10m.",
    scope = ScopeType.INHERIT,
    mixinStandardHelpOptions = true,
    showDefaultValues = true,
    subcommands = {Compare.class})
public final class Benchmarks {
  private static final Pattern TIME = Pattern.compile("([0-9]{1,9})(ms|s|m)");

  private Benchmarks() {}

  /** Runs one command, and exits with 0 if it and its checks succeeded. */
  public static void main(String[] arguments) {
    System.exit(commandLine().execute(arguments));
  }

  static CommandLine commandLine() {
    return new CommandLine(new Benchmarks())
        .registerConverter(Duration.class, Benchmarks::time)
        .setCaseInsensitiveEnumValuesAllowed(true);
  }

  private static Duration time(String text) {
    Matcher parts = TIME.matcher(text);
    if (!parts.matches()) {
      throw new TypeConversionException("'" + text + "' is not a time such as 500ms, 4s or 10m");
    }
    ChronoUnit unit =
        switch (parts.group(2)) {
          case "ms" -> ChronoUnit.MILLIS;
          case "s" -> ChronoUnit.SECONDS;
          default -> ChronoUnit.MINUTES;
        };
    return Duration.of(Long.parseLong(parts.group(1)), unit);
  }
}
