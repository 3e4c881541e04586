package org.synod.rocksdb;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.READ;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.Closeable;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.channels.OverlappingFileLockException;
import java.nio.file.Path;

/**
 * Keeps a directory to one storage. POSIX drops a process's lock on a file when any descriptor of
 * that file closes, so a refused second start in the same JVM would unlock the first. Hence two
 * files: the JVM's own lock table turns the second start away before it opens the one that counts.
 */
final class DirectoryLock implements Closeable {
  private final FileChannel inJvm;
  private final FileChannel amongProcesses;

  private DirectoryLock(FileChannel inJvm, FileChannel amongProcesses) {
    this.inJvm = inJvm;
    this.amongProcesses = amongProcesses;
  }

  static DirectoryLock acquire(Path directory) throws IOException {
    FileChannel inJvm = lock(directory, "lock.jvm", true);
    try {
      return new DirectoryLock(inJvm, lock(directory, "lock", false));
    } catch (IOException | RuntimeException e) {
      inJvm.close();
      throw e;
    }
  }

  private static FileChannel lock(Path directory, String name, boolean shared) throws IOException {
    FileChannel channel = FileChannel.open(directory.resolve(name), CREATE, READ, WRITE);
    boolean locked = false;
    try {
      locked = channel.tryLock(0, Long.MAX_VALUE, shared) != null;
      if (!locked) {
        throw new IOException(directory + " is in use by another process");
      }
      return channel;
    } catch (OverlappingFileLockException e) {
      throw new IOException(directory + " is in use by another node in this process", e);
    } finally {
      if (!locked) {
        channel.close();
      }
    }
  }

  @Override
  public void close() throws IOException {
    try (inJvm) {
      amongProcesses.close();
    }
  }
}
