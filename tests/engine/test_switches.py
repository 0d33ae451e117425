"""The switches `paper` and `hum_filter`, and the examples in the public docstrings.

`paper=True` runs a method as it was published, without polypitch's post-filter and hum filter.

Each test runs with `tmp_path` as its working directory (see `isolated` in tests/conftest.py).
"""

import doctest

import numpy as np
import pytest

import polypitch
from polypitch import Engine, analyze
from polypitch.methods.table import METHODS
from support.processes import assert_refused, run
from support.signals import RATE, chord, frame_at, hum, names, noise, save, silence, track

PUBLISHED = [name for name, info in METHODS.items() if info.is_published]


@pytest.mark.parametrize("method", PUBLISHED)
def test_a_method_as_published_finds_a_note_and_claims_no_probabilities(method):
    frames = analyze(np.r_[silence(0.2), chord("A3")], RATE, method=method, paper=True)
    assert "A3" in names(frame_at(frames, 0.7))
    assert {(p.confidence, p.attack) for frame in frames for p in frame.pitches} == {(1, None)}
    assert any(abs(note.hz - 220) < 1 and note.end - note.start > 0.8 for note in track(frames))


def test_noise_gives_pitches_as_published_but_not_with_the_post_filter():
    def fraction_with_pitches(**settings):
        return np.mean(
            [bool(frame.pitches) for frame in analyze(noise(1, level=0.1), RATE, **settings)]
        )

    assert fraction_with_pitches(paper=True) > 0.9
    assert fraction_with_pitches() < 0.1


@pytest.mark.parametrize("polyphony", [None, 3])
def test_iterative_as_published_finds_a_triad(polyphony):
    frames = analyze(chord("C4 E4 G4"), RATE, paper=True, polyphony=polyphony)
    assert names(frame_at(frames, 0.5)) == {"C4", "E4", "G4"}


@pytest.mark.parametrize(
    ("method", "settings"),
    [(name, {"hum_filter": False}) for name in ("iterative", "learned", "twm", "tuner")]
    + [("iterative", {"paper": True})],
)
def test_a_quiet_tone_at_a_mains_harmonic_is_kept_only_without_the_hum_filter(method, settings):
    def late_pitches_hz(**given):
        frames = analyze(hum(120, seconds=4, level=0.005), RATE, method=method, **given)
        return [round(pitch.hz) for pitch in frame_at(frames, 3.5).pitches]

    assert late_pitches_hz() == []
    assert late_pitches_hz(**settings)[:1] == [120]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"method": "learned", "paper": True}, "from no paper"),
        ({"method": "tuner", "paper": True}, "from no paper"),
        ({"paper": True, "sensitivity": 0.8}, "no sensitivity"),
        ({"paper": "no"}, "True or False"),
        ({"hum_filter": None}, "True or False"),
    ],
)
def test_a_switch_that_cannot_be_honoured_is_refused(settings, cause):
    with pytest.raises(ValueError, match=cause):
        Engine(RATE, **settings)


@pytest.mark.parametrize(
    ("flags", "is_kept"), [([], False), (["--no-hum-filter"], True), (["--paper"], True)]
)
@pytest.mark.slow
def test_the_flags_reach_the_engine(flags, is_kept):
    path = save("hum.wav", hum(120, seconds=4, level=0.005))
    # This is the start of the CSV row for the frame at 3.5 s, if it has the tone of about 120 Hz.
    assert ("\n3.5032,1" in run("analyze", path, *flags).stdout) == is_kept


def test_the_command_refuses_paper_for_a_method_without_one(triad):
    assert_refused(run("analyze", triad, "--paper", "--method", "learned"), "from no paper")


@pytest.mark.parametrize("name", polypitch.__all__)
def test_each_public_name_has_a_docstring_whose_examples_work(name):
    public = getattr(polypitch, name)
    assert public.__doc__
    runner = doctest.DocTestRunner()
    for example in doctest.DocTestFinder().find(public):
        runner.run(example)
    assert runner.failures == 0
