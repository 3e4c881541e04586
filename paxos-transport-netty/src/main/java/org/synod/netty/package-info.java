/** Connects nodes over TCP, plain or with mutual TLS. Start at {@link NettyTransport}. */
@NullMarked
package org.synod.netty;

import org.jspecify.annotations.NullMarked;
