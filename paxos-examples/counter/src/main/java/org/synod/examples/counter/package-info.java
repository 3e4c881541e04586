/** The smallest replicated service. */
@NullMarked
package org.synod.examples.counter;

import org.jspecify.annotations.NullMarked;
