/**
 * The protocol, as a deterministic machine. Messages, completed storage calls and the time go in;
 * messages, storage calls and chosen entries come out. Nothing here has a thread, lock, clock,
 * socket or disk, and one thread owns all of a replica's state.
 */
@NullMarked
package org.synod.internal.protocol;

import org.jspecify.annotations.NullMarked;
