/* One line for when a C library ends the process, where no Python can run any more. */
#pragma once

/* Write `line` to `descriptor` at an abort, a crash or a call of exit(), then end as it would have.
 * The line is copied. A negative descriptor takes it back. [main thread] */
void pp_set_crash_message(int descriptor, const char *line);
