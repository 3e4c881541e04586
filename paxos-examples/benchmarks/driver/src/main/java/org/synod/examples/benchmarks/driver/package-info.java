/** Makes load and measures it, the same way for every library. It depends on none of them. */
@NullMarked
package org.synod.examples.benchmarks.driver;

import org.jspecify.annotations.NullMarked;
