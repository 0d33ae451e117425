/* The features from which the post-filter's classifier decides whether a candidate pitch is a real
 * note, and whether that note has just begun.
 *
 * No feature depends on the input's gain, and each is scaled to lie roughly between -2 and 2. The
 * weights in weights/postfilter-*.npz were fitted to this order and these scales, so a change to
 * either means fitting them again.
 *
 * A "relative level" is 1 at the spectrum's peak and 0 at 30 dB below it. A "credibility" is the
 * mean of a track's present strength and its recent strength, from 0 to 1. */
#pragma once

#define PP_FEATURES 78 /* floats in pp_features */
/* The floats of recurrent state that the classifier keeps for each track. */
#define PP_MEMORY_CELLS 32

/* Python binds only what stands above this line. */

#include <stddef.h>

#include "candidates.h"
#include "hum.h"
#include "partials.h"

#define PP_LOW_PARTIALS 6 /* the first partials, which are described one by one */
#define PP_GAPS 5         /* frequencies between partials at which a lower note would show */
#define PP_LAGS 2         /* earlier spectra from which a rise in level is measured */

/* A pitch that the estimator has proposed in this frame or a recent one, with its history. */
typedef struct {
    pp_tone tone;
    /* Its strength is relative to the frame's strongest candidate, and is 0 if the estimator did
     * not propose the pitch in this frame. */
    pp_candidate candidate;
    float level_db;
    float probability, attack; /* the probabilities that it sounds and that it has just begun */

    /* The rest is carried from frame to frame. */
    unsigned id;
    float age_s, absent_s; /* since the track began, and since it was last proposed */
    /* Running means: a fast one of `candidate.strength`, a slow one of whether the pitch was
     * proposed at all, and a slow one of `candidate.chosen`. */
    float recent_strength, persistence, mean_chosen;
    float peak_db;                 /* a slowly decaying peak of `level_db` */
    float smooth_db, smooth_hz;    /* fast running means of the level and the frequency */
    float memory[PP_MEMORY_CELLS]; /* the classifier's recurrent state */
    pp_steadiness steadiness;      /* the hum filter's state */
    bool sounding;                 /* whether the post-filter reported it */
} pp_track;

/* What all tracks of a frame share: the present spectrum and some of its history. */
typedef struct {
    const pp_spectrum_view *view;
    const float *earlier_db[PP_LAGS]; /* `view->db` of earlier frames, the most recent first */
    /* The time between frames, then a decaying peak and a running mean of `view->peak_db`. */
    float hop_s, running_peak_db, smooth_peak_db;
} pp_frame_context;

/* How well the spectrum matches a harmonic tone at the track's pitch. */
typedef struct {
    float level[PP_LOW_PARTIALS];      /* each partial's relative level */
    float prominence[PP_LOW_PARTIALS]; /* each partial's height above the noise floor */
    float deviation[4];       /* bins between each partial's peak and its harmonic, at most 2 */
    float high_prominence;    /* the summed prominence of the higher partials */
    float gap_level[PP_GAPS]; /* the relative level at 1/2, 3/2, 2/3, 4/3 and 5/2 of the pitch */
} pp_partial_features;

/* How far the frame's other tracks explain this one. Its "parent" is the most credible track of
 * which it is a harmonic. The four features about the parent are 0 if there is none. */
typedef struct {
    /* For each partial, the strongest claim by another track that has a harmonic there. A claim
     * grows with that track's credibility and shrinks with the harmonic's number. */
    float claim[PP_LOW_PARTIALS];
    float unclaimed_share; /* the fraction of the low partials' amplitude that has no claim */
    float parent;          /* the parent's credibility */
    float parent_harmonic; /* 2 / n, where this track is the parent's nth harmonic */
    float above_parent;    /* how far its fundamental exceeds the parent's partials beside it */
    float octave_above;    /* the credibility of a track one octave higher */
    float crowding;        /* the credibility of a track within about a semitone */
    float odd_excess;      /* how far its odd partials exceed its even ones */
    float shared_excess;   /* how far every nth partial of the parent exceeds its neighbours */
} pp_rival_features;

/* How much the level has risen since an earlier spectrum, which is the evidence for an onset. */
typedef struct {
    float partial[PP_LOW_PARTIALS]; /* at each low partial */
    float high;                     /* the mean over the higher partials */
    float skirts;                   /* just outside the main lobes of the first three partials */
    float unclaimed; /* a mean over the low partials that favours prominent, unclaimed ones */
    float broadband; /* the mean over the whole spectrum */
} pp_rise_features;

/* The track's own history. */
typedef struct {
    float recent_strength, persistence, mean_chosen; /* the running means of pp_track */
    float age, absence; /* `age_s`, compressed so that it approaches 2, and `absent_s` */
    float fall, swell;  /* the level relative to its decaying peak, and to its running mean */
    float drift;        /* the frequency's distance from its running mean, in per cent */
} pp_history_features;

/* The track's place among the frame's candidates. */
typedef struct {
    float log_frequency;    /* 0 at middle C, and 1 at an octave and a half above it */
    float strength, chosen; /* from the estimator; see pp_candidate */
    float rank;             /* 2 / n for the nth track */
    float under_loudest;    /* its level relative to the loudest track's */
    /* How fast a note within about four semitones is fading, as happens when a player moves from
     * that note to this one. */
    float handover;
} pp_candidate_features;

/* The frame as a whole. These are the same for all its tracks. */
typedef struct {
    float chosen;            /* how many tracks the estimator's own polyphony rule keeps */
    float persistence;       /* how many tracks are both persistent and strong */
    float contrast;          /* the spectrum's peak above its mean level */
    float under_peak, swell; /* that peak relative to its decaying peak, and to its running mean */
    float hop;               /* the time between frames */
    float rumble;            /* the relative level at 60 Hz */
    float hiss;              /* the relative level of the noise floor in mid-spectrum, plus 1 */
} pp_scene_features;

/* The classifier's input for one track, which it reads as an array of PP_FEATURES floats. */
typedef struct {
    pp_partial_features partials;
    pp_rival_features rivals;
    pp_rise_features rises[PP_LAGS];
    pp_history_features history;
    pp_candidate_features candidate;
    pp_scene_features scene;
} pp_features;

/* Compute the features of `count` tracks, which are ordered best first. Those of each track are
 * written `stride` bytes after those of the one before. [audio thread] */
void pp_extract_features(const pp_frame_context *context, const pp_track *tracks, int count,
                         pp_features *features, size_t stride);
