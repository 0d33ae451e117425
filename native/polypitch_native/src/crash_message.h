/* Reports a last message when a C library ends the process and Python can no longer run. */
#pragma once

/* Arrange for `line` to be written to `descriptor` on an abort, a crash or a call of exit(). The
 * process then ends as it otherwise would. The line is copied, up to 255 bytes. A negative
 * descriptor cancels the message.
 * [main thread] */
void pp_set_crash_message(int descriptor, const char *line);
