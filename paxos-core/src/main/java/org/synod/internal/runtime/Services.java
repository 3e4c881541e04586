package org.synod.internal.runtime;

import org.synod.internal.protocol.Limits;
import org.synod.spi.Storage;

/** What all logs of a node share. */
record Services(
    String nodeId,
    Environment environment,
    Storage storage,
    Outbox outbox,
    Scheduler scheduler,
    Notices notices,
    Limits limits) {}
