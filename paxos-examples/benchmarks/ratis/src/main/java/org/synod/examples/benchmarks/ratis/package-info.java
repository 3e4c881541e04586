/** Apache Ratis under the common driver. */
@NullMarked
package org.synod.examples.benchmarks.ratis;

import org.jspecify.annotations.NullMarked;
