package org.synod.internal.simulation.check;

/** What the simulator's state machine returns: proof of who applied which command where. */
public record Receipt(Life life, long index, int command) {}
