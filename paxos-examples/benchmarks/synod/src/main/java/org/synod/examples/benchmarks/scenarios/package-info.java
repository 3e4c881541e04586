/** Measurements of Synod alone, one command each. */
@NullMarked
package org.synod.examples.benchmarks.scenarios;

import org.jspecify.annotations.NullMarked;
