/** The threads, timers and queues that drive the protocol and the state machines of one node. */
@NullMarked
package org.synod.internal.runtime;

import org.jspecify.annotations.NullMarked;
