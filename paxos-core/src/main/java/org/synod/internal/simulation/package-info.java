/**
 * Runs whole nodes, as they ship, in a simulated world under faults and checkers. A run uses one
 * thread, and its seed decides all that happens in it.
 */
@NullMarked
package org.synod.internal.simulation;

import org.jspecify.annotations.NullMarked;
