/** Metrics through Micrometer, which the host adds to its own dependencies. */
@NullMarked
package org.synod.micrometer;

import org.jspecify.annotations.NullMarked;
