/* Races a producer against a consumer on a small stereo ring. Each frame holds its own position
 * on the left channel and the negative on the right. Prints the number of frames that were read,
 * and how many of them were wrong or out of order. */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

#include "callbacks.h"
#include "ring.h"

#define FRAMES 2000000
/* On a busy machine, FRAMES may pass while the consumer hardly runs. The producer then continues at
 * the consumer's pace until this many have been read. */
#define MIN_FRAMES_READ 20000
static atomic_int done;

static void *produce(void *ring) {
    float block[2 * 64];
    for (unsigned long position = 0, size = 1;
         position < FRAMES || pp_ring_frames_read(ring) < MIN_FRAMES_READ;
         position += size, size = size % 61 + 1) {
        for (unsigned long i = 0; i < size; i++) {
            block[2 * i] = (float)(position + i);
            block[2 * i + 1] = -block[2 * i];
        }
        pp_capture_callback(block, NULL, size, NULL, 0, ring);
        if (size == 61) sched_yield();
        while (position >= FRAMES && pp_ring_available(ring) > 512) sched_yield();
    }
    done = 1;
    return NULL;
}

int main(void) {
    pp_ring *ring = pp_ring_init(malloc(pp_ring_bytes(1024, 2)), 1024, 2);
    pthread_t producer;
    pthread_create(&producer, NULL, produce, ring);
    unsigned long frames_read = 0, wrong = 0;
    for (uint64_t position, next = 0; !done || pp_ring_available(ring);) {
        float block[2 * 100];
        size_t count = pp_ring_read(ring, block, 100, &position);
        for (size_t i = 0; i < count; i++)
            wrong += position < next || block[2 * i] != (float)(position + i) ||
                     block[2 * i + 1] != -block[2 * i];
        frames_read += count;
        if (count) next = position + count;
        else sched_yield();
    }
    pthread_join(producer, NULL);
    free(ring);
    printf("%lu %lu\n", frames_read, wrong);
}
