/* The lock-free ring buffer; see ring.h. */
#include "ring.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <string.h>

struct pp_ring {
    size_t capacity, channels;
    bool overflowed;          /* only the producer uses this */
    _Atomic uint64_t written; /* frames stored */
    /* Frames dropped before the stored ones. This changes only while the ring is empty. */
    _Atomic uint64_t dropped;
    _Atomic uint64_t offered, overruns;
    /* This keeps the counters of the producer and of the consumer on separate cache lines. */
    char padding[64];
    _Atomic uint64_t read;
    float samples[];
};

size_t pp_ring_bytes(size_t frames, size_t channels) {
    return sizeof(pp_ring) + frames * channels * sizeof(float);
}

pp_ring *pp_ring_init(void *memory, size_t frames, size_t channels) {
    /* Clearing touches every page, so that the audio thread never causes a page fault. */
    pp_ring *ring = memset(memory, 0, pp_ring_bytes(frames, channels));
    ring->capacity = frames;
    ring->channels = channels;
    return ring;
}

static size_t min_size(size_t a, size_t b) { return a < b ? a : b; }

size_t pp_ring_write(pp_ring *ring, const float *samples, size_t frames) {
    uint64_t written = atomic_load_explicit(&ring->written, memory_order_relaxed);
    uint64_t offered = atomic_load_explicit(&ring->offered, memory_order_relaxed);
    size_t held = (size_t)(written - atomic_load_explicit(&ring->read, memory_order_acquire));
    atomic_store_explicit(&ring->offered, offered + frames, memory_order_relaxed);
    ring->overflowed = frames > ring->capacity - held || (ring->overflowed && held > 0);
    if (ring->overflowed) return 0;

    /* `head` frames fit before the end of the buffer, and the rest wrap around to its start. */
    size_t at = (size_t)(written % ring->capacity), channels = ring->channels;
    size_t head = min_size(frames, ring->capacity - at);
    memcpy(ring->samples + at * channels, samples, head * channels * sizeof(float));
    memcpy(ring->samples, samples + head * channels, (frames - head) * channels * sizeof(float));
    atomic_store_explicit(&ring->dropped, offered - written, memory_order_relaxed);
    atomic_store_explicit(&ring->written, written + frames, memory_order_release);
    return frames;
}

size_t pp_ring_read(pp_ring *ring, float *samples, size_t frames, uint64_t *position) {
    uint64_t read = atomic_load_explicit(&ring->read, memory_order_relaxed);
    frames = min_size(frames, pp_ring_available(ring));
    *position = read + atomic_load_explicit(&ring->dropped, memory_order_relaxed);

    size_t at = (size_t)(read % ring->capacity), channels = ring->channels;
    size_t head = min_size(frames, ring->capacity - at);
    memcpy(samples, ring->samples + at * channels, head * channels * sizeof(float));
    memcpy(samples + head * channels, ring->samples, (frames - head) * channels * sizeof(float));
    atomic_store_explicit(&ring->read, read + frames, memory_order_release);
    return frames;
}

size_t pp_ring_available(const pp_ring *ring) {
    return (size_t)(atomic_load_explicit(&ring->written, memory_order_acquire) -
                    atomic_load_explicit(&ring->read, memory_order_relaxed));
}

uint64_t pp_ring_offered(const pp_ring *ring) {
    return atomic_load_explicit(&ring->offered, memory_order_relaxed);
}

uint64_t pp_ring_frames_read(const pp_ring *ring) {
    return atomic_load_explicit(&ring->read, memory_order_relaxed);
}

void pp_ring_mark_overrun(pp_ring *ring) {
    atomic_fetch_add_explicit(&ring->overruns, 1, memory_order_relaxed);
}

uint64_t pp_ring_overruns(const pp_ring *ring) {
    return atomic_load_explicit(&ring->overruns, memory_order_relaxed);
}
