"""Which input is heard, on which channel, and where the sound that is played goes."""

import os

import numpy as np
import pytest

import polypitch
from polypitch import PolypitchError, Tuning
from polypitch.devices.inputs import Device, _named_apart, choose, find_again, list_inputs
from polypitch.devices.microphone import Microphone
from polypitch.devices.reference_tone import ReferenceTone
from support.processes import wait_for
from support.servers import PipeWire, PulseAudio, ask
from support.signals import RATE, save

BOTH_SERVERS = pytest.mark.parametrize("server", [PulseAudio, PipeWire], indirect=True)


def aux(count):
    return ",".join(f"aux{n}" for n in range(count))


def configure_alsa(text):
    with open(os.environ["ALSA_CONFIG_PATH"], "a") as file:
        file.write(text)


def sines(*frequencies_hz):
    """A file with one on each channel."""
    turns = np.outer(np.arange(RATE // 5) / RATE, frequencies_hz)
    samples = np.tile(np.int16(3000 * np.sin(2 * np.pi * turns)), (50, 1))
    return save(f"sines-{frequencies_hz[0]}-{len(frequencies_hz)}.wav", samples)


def heard(microphone):
    """Each channel's loudest frequency to the nearest 100 Hz, or 0, once anything sounds."""
    stream, blocks = microphone.open(), []
    try:
        stream.start()
        wait_for(lambda: stream.ring.read()[1].any())
        length = stream.sample_rate // 10
        wait_for(lambda: blocks.append(stream.ring.read()[1]) or sum(map(len, blocks)) > length)
    finally:
        stream.close()
    spectra = np.abs(np.fft.rfft(np.concatenate(blocks)[:length], axis=0))
    return (10 * spectra.argmax(axis=0)).round(-2).tolist()


@BOTH_SERVERS
def test_channel_n_is_the_nth_input_whatever_the_server_calls_it(server):
    for number, channel_map in enumerate(
        [
            aux(2),
            aux(18),
            "front-left,front-right,front-center,lfe,rear-left,rear-right",
            "front-right,front-left",
        ]
    ):
        wanted_hz = [200 * n for n in range(1, channel_map.count(",") + 2)]
        server.plug(card := f"card{number}", channel_map)
        server.make_default(card)
        player = server.play(sines(*wanted_hz), card)
        assert heard(Microphone(sample_rate=48_000)) == wanted_hz, channel_map
        player.kill()


@pytest.mark.parametrize("server", [PipeWire], indirect=True)
def test_pipewire_gives_all_of_a_card_with_both_named_and_aux_channels(server):
    server.plug("card", "front-left,front-right,aux0,aux1")
    words = "paplay -d card --no-remix --channel-map=aux2,aux3,aux0,aux1"  # or it would lose two
    server.spawn(*words.split(), sines(200, 400, 600, 800))
    assert heard(Microphone("card")) == [200, 400, 600, 800]


def test_every_way_to_name_a_source_that_is_not_the_default(server, monkeypatch):
    server.plug("card", aux(3), "Scarlett")
    server.play(sines(200, 400, 600), "card")
    configure_alsa('pcm.desk { type asym; capture.pcm { type pulse; device "card.monitor" } }')
    inputs = list_inputs()
    source = choose(inputs, "scarlett")
    assert (source.channels, source.host, source.default) == (3, "PulseAudio", False)
    assert choose(inputs, source.index) == choose(inputs, "card.monitor") == source
    assert heard(Microphone("scarlett")) == heard(Microphone("desk")) == [200, 400, 600]
    monkeypatch.setenv("PULSE_SOURCE", "card.monitor")
    assert heard(Microphone()) == [200, 400, 600]


def hears(listener, wanted_hz):
    """What else it heard on the way."""
    others = set()
    for frame in listener:
        assert frame.time < 60, "it never happened"
        if (found := {round(pitch.hz) for pitch in frame.pitches}) == {wanted_hz}:
            return others
        others |= found
    raise AssertionError("it has ended")


@BOTH_SERVERS
def test_an_unplugged_source_is_awaited_and_neither_its_twin_nor_the_default_is_heard(server):
    server.plug("one", "mono", "Twin")
    two = server.plug("two", "mono", "Twin")
    for card, sine_hz in ("mic", 300), ("one", 300), ("two", 500):
        server.play(sines(sine_hz), card)
    twins = [device for device in list_inputs() if "Twin" in device.name]
    with pytest.raises(PolypitchError, match=r"Several.*one\.monitor.*two\.monitor"):
        choose(twins, "Twin")
    with polypitch.listen(twins[1].index) as listener:
        hears(listener, 500)
        server.unplug(two)
        wait_for(lambda: "has stopped" in (listener._session.message or ""))
        server.plug("two", aux(2), "Twin")
        server.play(sines(700, 700), "two")
        assert 300 not in hears(listener, 700)


@BOTH_SERVERS
def test_the_default_input_follows_the_servers_choice(server):
    server.plug("card", aux(2))
    server.play(sines(300))
    server.play(sines(0, 500), "card")
    with polypitch.listen() as listener:
        hears(listener, 300)
        server.make_default("card")
        hears(listener, 500)


def test_a_namesake_on_another_host_is_not_taken_while_jack_is_away(server, jack):
    configure_alsa("pcm.system { type pulse }")
    alsa, on_jack = (device for device in list_inputs() if device.given_name == "system")
    assert (alsa.name, on_jack.name) == ("system", "system (JACK Audio Connection Kit)")
    microphone = Microphone(on_jack.index)
    microphone.open().close()
    jack.close()
    with pytest.raises(PolypitchError, match="not there"):
        microphone.open()
    jack.start()
    (stream := microphone.open()).close()
    assert stream.name == on_jack.name


def cards(*names):
    found = [Device(n, name, "ALSA", 2, RATE, False, name) for n, name in enumerate(names)]
    return _named_apart(found)


@pytest.mark.parametrize(
    ("before", "now", "again"),
    [
        (["Mic", "Mic"], ["Webcam", "Mic", "Mic"], 2),
        (["Mic", "Mic"], ["Mic"], None),
        (["Webcam", "Mic"], ["Mic"], 0),
        (["Webcam", "Mic"], ["Webcam", "Mic 2"], None),
        (["Mic (hw:1,0)", "Mic (hw:2,0)"], ["Mic (hw:2,0)"], 0),
        (["Mic (hw:1,0)", "Mic (hw:2,0)"], ["Mic (hw:1,0)"], None),
        (["Mic (hw:1,0)", "Mic (hw:2,0)"], ["Mic (hw:3,0)"], None),
        (["Mic (hw:1,0)", "Mic (hw:2,0)"], ["Mic (hw:1,0)", "Mic (hw:3,0)"], 1),
        (["Webcam", "Mic (hw:2,0)"], ["Webcam", "Mic (hw:2,1)"], None),
    ],
)
def test_the_second_card_is_known_again_or_awaited(before, now, again):
    found = find_again(cards(*before)[1], cards(*before), cards(*now))
    assert (found and found.index) == again


def test_twins_are_told_apart_and_part_of_a_name_means_the_nearest_device():
    served = [
        Device(n, name, "PipeWire", 2, RATE, False, name, source=str(n), monitor=n == 2)
        for n, name in enumerate(["Monitor of USB Stereo", "USB Stereo"], 2)
    ]
    inputs = cards("USB Mic", "USB Mic") + served
    chosen = [choose(inputs, name).index for name in ("usb", "USB Mic #2", "stereo", "monitor")]
    assert chosen == [0, 1, 3, 2]


def test_the_reference_tone_reaches_left_and_right_of_a_44_khz_jack_even_after_a_restart(jack):
    def connected():
        return ask("jack_lsp", "-c", "system:playback").count("PortAudio:out") == 2

    tone = ReferenceTone(Tuning(a4_hz=415))
    try:
        jack.kill()
        jack.start()
        wait_for(connected)
        for channel in (1, 2):
            with polypitch.listen("PortAudio", channel=channel) as listener:
                hears(listener, 415)
    finally:
        tone.close()
