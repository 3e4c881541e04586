package org.synod;

import org.jspecify.annotations.Nullable;

/**
 * A command that this replica has applied.
 *
 * @param index the command's index in the log
 * @param result what {@link StateMachine#apply} returned
 * @param <R> the type of the result
 */
public record Applied<R extends @Nullable Object>(long index, R result) {}
