/* A small causal network that follows the harmony of a song, as a chord chart would give it.
 *
 * The same weights judge each of the twelve roots, on the features rotated so that the root comes
 * first. The result therefore does not depend on the song's key. For each root:
 *
 *   rotated features, and the direction of time -> first layer -> early memory
 *   first layer + early memory + a few early cells of every root -> second layer -> late memory
 *   second layer + late memory -> last layer -> outputs
 *
 * scripts/lab/training/fit_chords.py has the same network in PyTorch, and trains it. */
#pragma once
#include <stdbool.h>

#include "chord_evidence.h"

#define PP_CHORD_UNITS 64       /* of each hidden layer, and the cells of each memory */
#define PP_CHORD_SHARED_CELLS 8 /* of each root's early memory, which the other roots read */
#define PP_CHORD_WEIGHTS 46608  /* floats in all the layers */
/* The outputs describe the moment this many steps before the end of the newest step. */
#define PP_CHORD_LAG_STEPS 4

/* The columns of the outputs. Each root has a row of log-probabilities. Those of the triad, the
 * seventh and the bass are conditional on that root. */
enum {
    PP_CHORD_TRIAD,       /* the first of 6: major, minor, diminished, sus4, sus2, power chord */
    PP_CHORD_SEVENTH = 6, /* the first of 3: none, minor, major */
    PP_CHORD_BASS = 9,    /* the first of 4: the root, the third, the fifth, the seventh */
    PP_CHORD_ROOT = 13,   /* that this is the root */
    PP_CHORD_NONE,        /* that there is no chord; it is the same in every row */
    PP_CHORD_OUTPUTS = 16 /* the last column is unused */
};

/* The network's state. All zeros is a new one. */
typedef struct {
    float early[12][PP_CHORD_UNITS], late[12][PP_CHORD_UNITS];
} pp_chord_memory;

/* Take one step's features as [12][PP_CHORD_FEATURES], and write `outputs` as
 * [12][PP_CHORD_OUTPUTS]. With `is_backward`, the steps come last first, as they can for a file.
 * [any one thread for each `memory`] */
void pp_chord_network_step(pp_chord_memory *memory, const float *features, bool is_backward,
                           float *outputs);
