/** Synod clusters to measure, in this JVM or in separate processes. */
@NullMarked
package org.synod.examples.benchmarks.cluster;

import org.jspecify.annotations.NullMarked;
