/** Metrics, health and the status page. */
@NullMarked
package org.synod.examples.kv.http;

import org.jspecify.annotations.NullMarked;
