/** A replicated key-value server that speaks RESP: its command line. */
@NullMarked
package org.synod.examples.kv;

import org.jspecify.annotations.NullMarked;
