"""The fixtures and settings that all tests share."""

import contextlib
import os
import sys
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from support.platforms import NOT_IMPORTED, lacking
from support.servers import Jack, PulseAudio, Synthesizer
from support.signals import RATE, chord, save

settings.register_profile(
    "quick", derandomize=True, max_examples=25, deadline=None, database=None,
    suppress_health_check=list(HealthCheck),
)  # fmt: skip
settings.load_profile("quick")
os.environ["QT_QPA_PLATFORM"] = "offscreen"
# pytest reads this name, and does not import the files that it lists.
collect_ignore = NOT_IMPORTED
# The fixtures that start a sound server, a D-Bus daemon or a browser.
SERVER_FIXTURES = {"server", "jack", "bus", "browser"}


# This must run before pytest's own hook, which selects tests by their markers.
@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if SERVER_FIXTURES & set(item.fixturenames):
            item.add_marker(pytest.mark.server)
        if need := lacking(item):
            item.add_marker(pytest.mark.skip(reason=f"it needs {need}"))


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    """Keep every test away from the user's settings, sound card, JACK server and session bus."""
    monkeypatch.setenv("POLYPITCH_CONFIG", str(tmp_path / "config"))
    monkeypatch.setenv(
        "ALSA_CONFIG_PATH", str(Path(__file__).parent / "support/no-sound-card.conf")
    )
    monkeypatch.setenv("PULSE_SERVER", f"unix:{tmp_path}/none")
    monkeypatch.setenv("JACK_DEFAULT_SERVER", f"polypitch-test-{os.getpid()}")
    monkeypatch.setenv("JACK_NO_START_SERVER", "1")
    monkeypatch.setenv("DBUS_SESSION_BUS_ADDRESS", "disabled:")
    if sys.platform != "linux":
        # The variables above hide sound cards only on Linux. Elsewhere, replace the `sounddevice`
        # package with a stub that lists no devices, in this process and in its subprocesses.
        stub_folder = Path(__file__).parent / "support/no-sound-card"
        monkeypatch.syspath_prepend(stub_folder)
        monkeypatch.setenv("PYTHONPATH", str(stub_folder), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def triad(tmp_path):
    """Return a WAV file with 1 s of a C major triad."""
    return save(tmp_path / "triad.wav", chord("C4 E4 G4"))


@pytest.fixture(scope="session")
def long_triad(tmp_path_factory):
    """Return a WAV file with 40 s of a C major triad."""
    return save(tmp_path_factory.mktemp("audio") / "long.wav", chord("C4 E4 G4", 40))


@contextlib.contextmanager
def running(server, monkeypatch):
    """Run a sound server, with the environment variables that lead clients to it."""
    for name, value in server.environment.items():
        monkeypatch.setenv(name, value)
    server.start()
    yield server
    server.close()


@pytest.fixture
def server(request, isolated, monkeypatch):
    """Yield a PulseAudio server with a mono microphone, or PipeWire if parametrized with it."""
    kind = getattr(request, "param", PulseAudio)
    # Unlike `tmp_path`, this folder has a path that is short enough for a Unix socket.
    with tempfile.TemporaryDirectory() as folder, running(kind(Path(folder)), monkeypatch) as sound:
        yield sound


@pytest.fixture
def jack(isolated, monkeypatch):
    """Yield a private JACK server."""
    with running(Jack(RATE), monkeypatch) as sound:
        yield sound


@pytest.fixture
def synth(jack):
    """Yield a JACK MIDI client that receives what polypitch sends."""
    (synthesizer := Synthesizer()).connect()
    yield synthesizer
    synthesizer.disconnect()


@pytest.fixture
def torch():
    module = pytest.importorskip("torch", reason="PyTorch is only in the `train` extra")
    module.manual_seed(0)
    return module
