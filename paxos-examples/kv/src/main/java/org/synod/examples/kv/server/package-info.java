/** The client port: it turns each connection's requests into proposals and reads. */
@NullMarked
package org.synod.examples.kv.server;

import org.jspecify.annotations.NullMarked;
