/* The learned method's network, one frame at a time. One set of weights serves all 88 keys:
 *
 *   taps around the key's harmonics -> first -> tell -> the neighbours' messages
 *   first + messages -> second -> early memory
 *   second + early memory -> third -> late memory
 *   third + late memory -> last -> out: the logit of sounding, the offset, the logit of an attack
 */
#pragma once
#include "candidates.h"

#define PP_NETWORK_OUTPUTS 3

typedef struct pp_network pp_network;

typedef struct {
    int inputs, outputs;
    const float *weights, *bias; /* [outputs][inputs]; 4 divides `outputs` */
} pp_layer;

/* Its arrays outlive the network. */
typedef struct {
    int taps, neighbours, places;
    const int *tap;       /* [taps][2]: the plane, and bins above the key's own */
    const int *neighbour; /* semitones */
    const float *place;   /* [places][88]: inputs that tell a key where on the keyboard it is */
    pp_layer first, tell, second, early, third, late, last, out;
} pp_network_weights;

/* NULL if memory runs out. [not the audio thread] */
pp_network *pp_network_create(const pp_network_weights *weights);
void pp_network_destroy(pp_network *network);
void pp_network_reset(pp_network *network);

/* Take a frame of log-axis features. Return [PP_NETWORK_OUTPUTS][88] outputs, which last until the
 * next step. [audio thread] */
const float *pp_network_step(pp_network *network, const float *features);

/* List the likeliest keys in a range, with their probability as `chosen`: `fewest` of them at
 * least, however unlikely. [audio thread] */
void pp_network_candidates(const float *outputs, float fmin_hz, float fmax_hz, int min_count,
                           pp_candidate *out);
