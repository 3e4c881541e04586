/** Clusters of real processes on one machine, and the demo that runs one. */
@NullMarked
package org.synod.examples.kv.demo;

import org.jspecify.annotations.NullMarked;
