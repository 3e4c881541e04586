/** Redis's wire protocol, read and written within a memory budget. */
@NullMarked
package org.synod.examples.kv.resp;

import org.jspecify.annotations.NullMarked;
