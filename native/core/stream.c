#include <math.h>

#include "detector.h"
#include "platform.h"
#include "polypitch.h"
#include "tracker.h"

#define SILENCE_SAMPLES 1024

struct pp_stream {
    pp_settings settings;
    pp_detector *detector;
    pp_tracker *tracker;
    int64_t samples_taken, frames_given;
    double end_s;    /* no frame is given from here on */
    int64_t next_id; /* of the first note that the listener has not seen */
    pp_pitch pitches[PP_MOST_PITCHES];
    pp_note ended[PP_MAX_TRACKS], sounding[PP_MAX_TRACKS];
    pp_tracker_note tracked[PP_MAX_TRACKS];
};

pp_stream *pp_stream_create(const pp_settings *settings) {
    pp_stream *stream = pp_settings_fault(settings) ? NULL : pp_alloc_prefaulted(sizeof *stream);
    if (!stream) return NULL;
    stream->settings = *settings;
    stream->detector = pp_detector_create(settings, (pp_postfilter_stages){.hum_filter = true});
    stream->tracker = pp_alloc_prefaulted(pp_tracker_bytes());
    if (!stream->detector || !stream->tracker) {
        pp_stream_destroy(stream);
        return NULL;
    }
    pp_stream_reset(stream);
    return stream;
}

void pp_stream_destroy(pp_stream *stream) {
    if (!stream) return;
    pp_detector_destroy(stream->detector);
    free(stream->tracker);
    free(stream);
}

void pp_stream_reset(pp_stream *stream) {
    pp_detector_reset(stream->detector);
    pp_tracker_clear(stream->tracker);
    stream->samples_taken = stream->frames_given = 0;
    stream->end_s = INFINITY;
}

bool pp_stream_adjust(pp_stream *stream, const pp_settings *settings) {
    pp_settings adjusted = stream->settings;
    adjusted.fmin_hz = settings->fmin_hz;
    adjusted.fmax_hz = settings->fmax_hz;
    adjusted.sensitivity = settings->sensitivity;
    adjusted.gate_db = settings->gate_db;
    adjusted.min_note_ms = settings->min_note_ms;
    if (pp_settings_fault(&adjusted)) return false;
    stream->settings = adjusted;
    pp_detector_adjust(stream->detector, &adjusted);
    return true;
}

double pp_stream_latency(const pp_stream *stream) {
    return pp_framer_latency(pp_detector_framer(stream->detector));
}

/* Copy `count` of the tracker's notes in the order of their ids, so that the new ones come last. */
static int list_notes(const pp_tracker_note *tracked, int count, pp_note *notes) {
    for (int i = 0; i < count; i++) {
        const pp_tracker_note *t = &tracked[i];
        int at = i;
        for (; at && (double)notes[at - 1].id > t->id; at--) notes[at] = notes[at - 1];
        notes[at] = (pp_note){(int64_t)t->id, t->start_s,          t->end_s,
                              (float)t->hz,   (float)t->latest.hz, (float)t->level_db};
    }
    return count;
}

static pp_frame empty_frame(const pp_stream *stream, size_t offset) {
    return (pp_frame){
        .time_s = (double)stream->frames_given * (stream->settings.hop_ms / 1000),
        .offset = offset,
        .pitches = stream->pitches,
        .ended = stream->ended,
        .sounding = stream->sounding,
    };
}

static void track(pp_stream *stream, const pp_detection *detections, int count, pp_frame *frame) {
    pp_tracker_pitch heard[PP_MOST_PITCHES];
    for (int i = 0; i < count; i++) {
        const pp_detection *d = &detections[i];
        heard[i] = (pp_tracker_pitch){d->hz, d->confidence, d->level_db, NAN, NAN, d->attack};
        stream->pitches[i] = (pp_pitch){d->hz, d->confidence, d->level_db, d->attack};
    }
    frame->pitch_count = count;
    const double shortest_s = stream->settings.min_note_ms / 1000.0;
    int ended = pp_tracker_process(stream->tracker, frame->time_s, heard, frame->pitch_count,
                                   shortest_s, stream->tracked, NULL);
    frame->ended_count = list_notes(stream->tracked, ended, stream->ended);
    frame->sounding_count = list_notes(
        stream->tracked, pp_tracker_sounding(stream->tracker, stream->tracked), stream->sounding);
    for (int i = 0; i < frame->sounding_count; i++) {
        if (stream->sounding[i].id < stream->next_id) continue;
        frame->begun_count++;
        stream->next_id = stream->sounding[i].id + 1;
    }
}

void pp_stream_process(pp_stream *stream, const float *samples, size_t frames,
                       pp_listener *listener, void *user) {
    const pp_framer *framer = pp_detector_framer(stream->detector);
    stream->samples_taken += (int64_t)frames;
    for (size_t at = 0; at < frames;) {
        /* Up to the next frame and no further, so that its offset is known. */
        size_t piece = (size_t)pp_framer_wanted(framer);
        if (piece > frames - at) piece = frames - at;
        pp_detection detections[PP_MOST_PITCHES];
        int count, completed = pp_detector_run(stream->detector,
                                               samples + at * (size_t)stream->settings.channels,
                                               (int)piece, detections, &count);
        at += piece;
        pp_frame frame = empty_frame(stream, at - 1);
        if (!completed || frame.time_s >= stream->end_s) continue;
        stream->frames_given++;
        track(stream, detections, count, &frame);
        listener(user, &frame);
    }
}

void pp_stream_finish(pp_stream *stream, pp_listener *listener, void *user) {
    static const float silence[SILENCE_SAMPLES];
    stream->end_s = (double)stream->samples_taken / stream->settings.sample_rate;
    while (empty_frame(stream, 0).time_s < stream->end_s)
        pp_stream_process(stream, silence, (size_t)(SILENCE_SAMPLES / stream->settings.channels),
                          listener, user);
    pp_frame last = empty_frame(stream, 0);
    last.ended_count = list_notes(
        stream->tracked, pp_tracker_sounding(stream->tracker, stream->tracked), stream->ended);
    listener(user, &last);
    pp_stream_reset(stream);
}
