/** A replicated log. Start at {@link org.synod.PaxosNode}. */
@NullMarked
package org.synod;

import org.jspecify.annotations.NullMarked;
