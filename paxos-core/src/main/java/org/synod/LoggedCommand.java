package org.synod;

import java.nio.ByteBuffer;

/**
 * A command read back from the log.
 *
 * @param index the index that {@link StateMachine#apply} got
 * @param command a read-only buffer
 */
public record LoggedCommand(long index, ByteBuffer command) {}
