/** The state machine: keys, values and what each command does to them. */
@NullMarked
package org.synod.examples.kv.store;

import org.jspecify.annotations.NullMarked;
