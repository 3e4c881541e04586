/** What a node needs from a network and a disk. Bytes go in and out; nothing here knows Paxos. */
@NullMarked
package org.synod.spi;

import org.jspecify.annotations.NullMarked;
