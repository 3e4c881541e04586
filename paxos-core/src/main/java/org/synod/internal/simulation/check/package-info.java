/** What a run must never show: one checker for each guarantee, fed with the events of the run. */
@NullMarked
package org.synod.internal.simulation.check;

import org.jspecify.annotations.NullMarked;
