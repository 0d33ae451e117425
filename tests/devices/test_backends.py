"""Which library captures an input of PulseAudio or PipeWire, and that the samples arrive intact.

A source is an input of the sound server. "CARD.monitor" is the source of a simulated card.

Each test runs with `tmp_path` as its working directory (see `isolated` in tests/conftest.py).
"""

import contextlib
import os
from pathlib import Path

import numpy as np
import pytest
import soundfile

import polypitch
from polypitch import PolypitchError
from polypitch.devices.microphone import Microphone
from polypitch.devices.player import demo_player
from polypitch.errors import SettingError
from support.servers import PipeWire, PulseAudio, wait_for

BOTH_SERVERS = pytest.mark.parametrize("server", [PulseAudio, PipeWire], indirect=True)
STEREO = "front-left,front-right"
PIPEWIRE_RATE = 48_000  # PipeWire resamples every other rate


@contextlib.contextmanager
def capturing(microphone):
    with contextlib.closing(microphone.open()) as stream:
        stream.start()
        wait_for(lambda: stream.ring.offered)
        yield stream


def backend_of(microphone):
    with capturing(microphone) as stream:
        return stream.backend


def plug_default(server, card, channel_map, **options):
    server.plug(card, channel_map, **options)
    server.make_default(card)


@BOTH_SERVERS
@pytest.mark.parametrize(("channel_map", "channels"), [("mono", 1), (STEREO, 2)])
def test_portaudio_captures_the_default_source_bit_exact(server, channel_map, channels):
    plug_default(server, "card", channel_map, rate=PIPEWIRE_RATE)
    period = np.random.default_rng(0).uniform(-0.5, 0.5, (4800, channels)).astype(np.float32)
    soundfile.write("noise.wav", np.tile(period, (200, 1)), PIPEWIRE_RATE, "FLOAT")
    received = bytearray()

    def has_received_a_period():
        received.extend(stream.ring.read()[1].tobytes())
        return period.tobytes() in received

    with capturing(Microphone()) as stream:
        assert stream.backend == "portaudio"
        assert (stream.channels, stream.sample_rate) == (channels, PIPEWIRE_RATE)
        assert stream.warning is None
        assert stream.latency_s < 0.01
        server.play("noise.wav", "card")
        wait_for(has_received_a_period, 10)


@BOTH_SERVERS
def test_the_backend_changes_with_the_default_source(server):
    with polypitch.listen() as listener:

        def capture():
            return listener._session.stream.backend, listener._session.stream.channels

        assert capture() == ("portaudio", 1)
        for card, channel_map, expected in [
            ("stereo", STEREO, ("portaudio", 2)),
            ("interface", "aux0,aux1", ("pulse", 2)),
            ("surround", f"{STEREO},lfe", ("pulse", 3)),
            ("headset", "mono", ("portaudio", 1)),
        ]:
            plug_default(server, card, channel_map)
            wait_for(lambda expected=expected: capture() == expected)


@BOTH_SERVERS
@pytest.mark.parametrize("backend", ["portaudio", "pulse"])
def test_a_killed_server_breaks_the_stream_and_the_input_returns(server, backend):
    microphone = Microphone(backend=backend)
    with capturing(microphone) as stream:
        server.kill()
        wait_for(lambda: stream.broken, 1)
    with pytest.raises(PolypitchError, match="not there"):
        microphone.open()
    server.start()
    assert backend_of(microphone) == backend


def test_libpulse_captures_a_source_that_is_chosen_by_name(server, monkeypatch):
    assert backend_of(Microphone("default")) == "portaudio"
    assert backend_of(Microphone("mic.monitor")) == "pulse"
    monkeypatch.setenv("PULSE_SOURCE", "mic.monitor")
    assert backend_of(Microphone()) == "pulse"


def test_libpulse_captures_when_portaudio_has_no_route_to_the_server(server):
    Path(os.environ["ALSA_CONFIG_PATH"]).write_text("pcm.absent { type hw card 30 }")
    assert backend_of(Microphone()) == "pulse"
    with pytest.raises(SettingError, match=r"PortAudio cannot open .* use the backend auto"):
        Microphone(backend="portaudio").open()


def test_forcing_portaudio_on_a_source_that_it_would_remix_gives_a_warning(server):
    plug_default(server, "card", "aux0,aux1")
    with capturing(Microphone(backend="portaudio")) as stream:
        assert stream.backend == "portaudio"
        assert "mixed up" in stream.warning


def test_libpulse_cannot_be_forced_on_jack(jack):
    assert backend_of(Microphone("system")) == "portaudio"
    with pytest.raises(SettingError, match="not an input of PulseAudio or PipeWire"):
        Microphone("system", backend="pulse").open()


def test_an_unknown_backend_is_refused():
    with pytest.raises(SettingError, match=r"'alsa'.*auto, portaudio, pulse"):
        Microphone(backend="alsa")


def test_the_demo_has_no_backend():
    assert demo_player().open().backend is None
