package org.synod.examples.kv;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_16BE;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class PasswordFileTest {
  private static final String PASSWORD = "grüne Tür";

  @TempDir Path directory;

  @Test
  void theWayThatAnEditorSavedItDoesNotMatter() throws IOException {
    for (String around : List.of("", "\n", "\r\n", "\r", " \t\n\n", "\u00a0")) {
      assertThat(read(around + PASSWORD + around, UTF_8)).isEqualTo(PASSWORD);
      for (Charset charset : List.of(UTF_8, UTF_16LE, UTF_16BE)) {
        assertThat(read("\uFEFF" + PASSWORD + around, charset)).isEqualTo(PASSWORD);
      }
    }
  }

  @Test
  void whatWouldBeAGuessIsRefused() {
    assertThatThrownBy(() -> read(" \n", UTF_8)).hasMessageEndingWith("is empty");
    assertThatThrownBy(() -> read("a\nb\n", UTF_8)).hasMessageContaining("one line");
    assertThatThrownBy(() -> read("no mark", UTF_16LE)).hasMessageContaining("UTF-8");
    assertThatThrownBy(() -> read(PASSWORD, ISO_8859_1)).hasMessageEndingWith("save it as UTF-8");
    assertThatThrownBy(() -> read("x".repeat(5000), UTF_8)).hasMessageContaining("over 4096");
    assertThatThrownBy(() -> PasswordFile.read(directory)).hasMessageContaining("cannot be read");
  }

  private String read(String text, Charset charset) throws IOException {
    Path file = Files.write(directory.resolve("password"), text.getBytes(charset));
    return new String(PasswordFile.read(file), UTF_8);
  }
}
