/**
 * What a node needs from a network and a disk. Bytes go in and out; nothing here knows Paxos. The
 * tables, kinds of change and lanes are closed sets: no release adds to them.
 */
@NullMarked
package org.synod.spi;

import org.jspecify.annotations.NullMarked;
