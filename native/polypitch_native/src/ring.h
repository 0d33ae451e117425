/* A lock-free ring buffer of interleaved audio frames, for one producer and one consumer.
 *
 * It contains no pointers, so it can lie in memory that two processes share. A position counts
 * every frame that the producer offered, including dropped ones, so it measures time. */
#pragma once
#include <stddef.h>
#include <stdint.h>

typedef struct pp_ring pp_ring;

/* Return the size in bytes of a ring that holds `frames` frames. [any thread] */
size_t pp_ring_bytes(size_t frames, size_t channels);

/* Make an empty ring in `memory`, which has that size and which the caller owns. [any thread] */
pp_ring *pp_ring_init(void *memory, size_t frames, size_t channels);

/* Copy a block in, and return how many frames were stored: all or none. After an overflow,
 * blocks are dropped until the consumer has emptied the ring, so that no read spans a gap.
 * [producer] */
size_t pp_ring_write(pp_ring *ring, const float *samples, size_t frames);

/* Copy up to `frames` frames out, and return their number. Set `position` to the position of the
 * first one.
 * [consumer] */
size_t pp_ring_read(pp_ring *ring, float *samples, size_t frames, uint64_t *position);

/* Return the number of frames that wait to be read. [consumer] */
size_t pp_ring_available(const pp_ring *ring);

/* Return the number of frames passed to pp_ring_write so far, stored or not. [any thread] */
uint64_t pp_ring_offered(const pp_ring *ring);

/* Return the number of frames read so far. [any thread] */
uint64_t pp_ring_frames_read(const pp_ring *ring);

/* Record that the driver lost audio before it reached the ring. [producer] */
void pp_ring_mark_overrun(pp_ring *ring);

/* Return the number of calls to pp_ring_mark_overrun. [any thread] */
uint64_t pp_ring_overruns(const pp_ring *ring);
