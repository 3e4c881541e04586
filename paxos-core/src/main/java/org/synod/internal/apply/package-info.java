/** The user's side of a replica: proposals, the state machine, reads, snapshots and log readers. */
@NullMarked
package org.synod.internal.apply;

import org.jspecify.annotations.NullMarked;
