/** Ways to wait, shared with the transport and storage modules. */
@NullMarked
package org.synod.internal.threads;

import org.jspecify.annotations.NullMarked;
