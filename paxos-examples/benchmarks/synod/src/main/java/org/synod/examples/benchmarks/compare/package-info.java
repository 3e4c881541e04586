/** Runs each library in its own JVM and reports the figures side by side. */
@NullMarked
package org.synod.examples.benchmarks.compare;

import org.jspecify.annotations.NullMarked;
