/** Short state machines, and the code that the manual shows. */
@NullMarked
package org.synod.examples.recipes;

import org.jspecify.annotations.NullMarked;
