/** The benchmarks' command line. */
@NullMarked
package org.synod.examples.benchmarks;

import org.jspecify.annotations.NullMarked;
