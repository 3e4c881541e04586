package org.synod.examples.kv;

import static java.nio.charset.StandardCharsets.UTF_16;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.charset.CharacterCodingException;
import java.nio.charset.Charset;
import java.nio.file.AccessDeniedException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;

/** Reads a password from a file of one line, as any editor or shell may have saved it. */
final class PasswordFile {
  private static final int MAX_BYTES = 4096;

  private PasswordFile() {}

  /** The password in UTF-8, without a byte-order mark or the space and blank lines around it. */
  static byte[] read(Path file) throws IOException {
    byte[] bytes;
    try (InputStream in = Files.newInputStream(file)) {
      bytes = in.readNBytes(MAX_BYTES + 1);
    } catch (NoSuchFileException e) {
      throw refusal(file, "does not exist");
    } catch (AccessDeniedException e) {
      throw refusal(file, "may not be read by this user");
    } catch (IOException e) {
      throw refusal(file, "cannot be read: " + e.getMessage());
    }
    if (bytes.length > MAX_BYTES) {
      throw refusal(file, "is over " + MAX_BYTES + " bytes long");
    }
    int mark = bytes.length < 2 ? 0 : ByteBuffer.wrap(bytes).getChar();
    Charset charset = mark == 0xFEFF || mark == 0xFFFE ? UTF_16 : UTF_8;
    String text;
    try {
      text = charset.newDecoder().decode(ByteBuffer.wrap(bytes)).toString();
    } catch (CharacterCodingException e) {
      throw refusal(file, "is not UTF-8; save it as UTF-8");
    }
    String password = text.replaceAll("^[\\uFEFF\\h\\v]+|[\\h\\v]+$", "");
    if (password.isEmpty()) {
      throw refusal(file, "is empty");
    }
    if (password.chars().anyMatch(Character::isISOControl)) {
      throw refusal(file, "must be one line of UTF-8 text, with no control characters");
    }
    return password.getBytes(UTF_8);
  }

  private static IOException refusal(Path file, String why) {
    return new IOException("the password file " + file + " " + why);
  }
}
