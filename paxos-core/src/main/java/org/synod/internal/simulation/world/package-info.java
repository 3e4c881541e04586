/** Simulated time, processes, network and disks. Nothing here knows about Paxos. */
@NullMarked
package org.synod.internal.simulation.world;

import org.jspecify.annotations.NullMarked;
