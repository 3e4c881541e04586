/** Stand-ins for the network and the disk, for testing code that embeds a log. */
@NullMarked
package org.synod.testing;

import org.jspecify.annotations.NullMarked;
