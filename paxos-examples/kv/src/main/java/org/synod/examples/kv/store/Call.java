package org.synod.examples.kv.store;

import java.util.List;

/** An operation with arguments that it {@linkplain Operation#takes takes}. */
public record Call(Operation operation, List<byte[]> args) {}
