/** Durable storage for all logs of a node, in one RocksDB database. */
@NullMarked
package org.synod.rocksdb;

import org.jspecify.annotations.NullMarked;
