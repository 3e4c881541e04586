package org.synod.rocksdb;

/** The bytes in files of entry values: those still needed, and the dead ones among them. */
record Usage(long live, long garbage) {
  Usage plus(Usage other) {
    return new Usage(live + other.live, garbage + other.garbage);
  }
}
