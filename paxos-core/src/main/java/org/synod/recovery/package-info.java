/**
 * Offline tools for the storage of a stopped node. Start at {@link org.synod.recovery.Recovery}.
 */
@NullMarked
package org.synod.recovery;

import org.jspecify.annotations.NullMarked;
