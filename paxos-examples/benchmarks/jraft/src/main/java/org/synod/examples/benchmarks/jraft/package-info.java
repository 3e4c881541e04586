/** SOFAJRaft under the common driver. */
@NullMarked
package org.synod.examples.benchmarks.jraft;

import org.jspecify.annotations.NullMarked;
