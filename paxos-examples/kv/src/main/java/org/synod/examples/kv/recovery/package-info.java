/** Commands for the data directory of a stopped node, over {@link org.synod.recovery.Recovery}. */
@NullMarked
package org.synod.examples.kv.recovery;

import org.jspecify.annotations.NullMarked;
