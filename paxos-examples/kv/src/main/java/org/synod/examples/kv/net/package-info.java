/** What the client port and the HTTP port share. */
@NullMarked
package org.synod.examples.kv.net;

import org.jspecify.annotations.NullMarked;
