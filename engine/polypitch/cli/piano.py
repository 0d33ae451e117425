"""`polypitch piano`: measures the inharmonicity B of a piano's keys, and saves a stretch.

A stretch is each key's offset in cents from equal temperament. It is computed from the
inharmonicity, B, of the keys that were measured.
"""

from pathlib import Path

from ..config.options import (
    SourceOptions,
    audio_track_option,
    channel_option,
    refuse_track_without_file,
)
from ..errors import PolypitchError, SettingError
from ..files.audio import open_audio
from ..files.folders import list_recordings
from ..files.safe_write import check_not_input
from ..live.output_thread import OutputThread
from ..live.updates import MAIN, Update
from ..monitor.run import MonitoredRun
from ..music.names import ascii_name
from ..music.stretch import KEYS
from ..music.tuning import Tuning
from ..parsing.flags import argument, expand_wildcards, number_option, option, shell_quote
from ..parsing.quantities import HZ
from ..pipeline import AnalysisConfig, pick_channel
from ..readouts.piano import (
    NOT_MEASURED_MESSAGE,
    PianoAnalyzer,
    PianoMeasurements,
    check_stretch_path,
    format_keys,
)
from ..system.process import print_message
from .live_run import run_live


def main(
    source: SourceOptions,
    output: Path = option("--output", "FILE.json", "The file for --stretch.", "-o", default=...),
    files: list[Path] | None = argument("[FILE...]", "Recordings to use instead of a live input."),
    channel: int | None = channel_option(),
    audio_track: int | None = audio_track_option(),
    a4_hz: float | None = number_option(
        "--a4", "HZ", HZ, "The piano's A4, if over 45 cents from 440."
    ),
) -> int:
    files = list_recordings(expand_wildcards(files or []))
    tuning = Tuning() if a4_hz is None else Tuning(a4_hz)
    refuse_track_without_file(audio_track, bool(files))
    if output == Path("-"):
        raise SettingError("A stretch is saved in a file. Give -o FILE.json.")
    if files and (
        source.device is not None or source.rate is not None or source.backend or source.demo
    ):
        raise SettingError(
            "--device, --rate, --backend and --demo are for listening. Leave out the files."
        )
    check_not_input(files, [output])
    check_stretch_path(output)
    if files:
        measurements = _measure_files(files, audio_track, channel, source.limit_s, tuning)
        status = 0
    else:
        measurements, status = _measure_live(source, channel, tuning)
    measurements.save(output, tuning)
    _report(measurements, output, tuning)
    return status


def _measure_files(
    files: list[Path], audio_track: int | None, channel: int | None, limit_s: float, tuning: Tuning
) -> PianoMeasurements:
    """Measure the keys that are played in the first `limit_s` seconds of each file."""
    analyzer, remarks = PianoAnalyzer(tuning.a4_hz), []
    for path in files:
        count_before, position = len(analyzer.strings), 0
        with open_audio(path, audio_track) as audio:
            columns = pick_channel(channel, audio.channels, audio.name)
            for block in audio.blocks():
                length = round(min(limit_s * audio.sample_rate - position, len(block)))
                if length <= 0:
                    break
                analyzer.process(block[:length, columns], audio.sample_rate)
                position += length
        analyzer.flush()
        if audio.warning:
            print_message(audio.warning)
        if len(analyzer.strings) == count_before:
            remarks.append(f'No single key could be measured in "{audio.name}".')
    analyzer.measurements.check(tuning)  # first, so that an error is the only line printed
    for remark in remarks:
        print_message(remark)
    return analyzer.measurements


def _measure_live(
    source: SourceOptions, channel: int | None, tuning: Tuning
) -> tuple[PianoMeasurements, int]:
    """Measure keys at the live input until Ctrl-C. Return the measurements and the exit status."""
    is_open = False

    def report_key(measurements: PianoMeasurements) -> None:
        if (key := measurements.latest) is not None:
            reading = f"{tuning.name(key)}: B = {measurements.measured[key]:.6f}"
            print_message(f"{reading}. {measurements.advice(tuning)}")

    def feed(update: Update) -> None:
        nonlocal is_open
        if not is_open:  # prompt only once audio arrives, so that nobody plays too early
            is_open = True
            print_message(f"{PianoMeasurements().advice(tuning)} Ctrl-C ends and saves.")
        had_missed = analyzer.has_missed
        analyzer.feed(update)
        if analyzer.has_missed and not had_missed:
            print_message(NOT_MEASURED_MESSAGE)

    analyzer, run = PianoAnalyzer(tuning.a4_hz, report_key), MonitoredRun(tuning, source.limit_s)
    analyzer.channel = channel
    run.outputs.add(OutputThread("piano", feed, analyzer.flush))
    try:
        # The analyzer reads the samples itself. The default pipeline serves only the monitor.
        status = run_live(run, source, {MAIN: AnalysisConfig({}, channel)}, screen=None)
    except PolypitchError as error:
        if not analyzer.measurements.stretch:
            raise
        print_message(error)  # what was played is still saved
        status = 1
    return analyzer.measurements, status


def _report(measurements: PianoMeasurements, output: Path, tuning: Tuning) -> None:
    """Print a table of the measured keys on stdout, and advice on stderr."""
    stretch = measurements.check(tuning)
    print("key   measured B  fitted B  stretch")
    for key, measured in measurements.measured.items():
        name, fitted = ascii_name(tuning.name(key)), measurements.fitted[KEYS.index(key)]
        remark = "  left out" if key in measurements.outliers else ""
        print(f"{name:4}  {measured:10.6f}  {fitted:8.6f}  {stretch.cents(key):+z7.1f}{remark}")
    if measurements.advised:
        print_message(
            f"The curve would be surer with {format_keys(sorted(measurements.advised), tuning)}."
        )
    ends = (f"{tuning.name(key)} {stretch.cents(key):+.0f}" for key in (KEYS[0], KEYS[-1]))
    use = f"polypitch tune --stretch {shell_quote(str(output))}"
    print_message(f"Saved, with {' and '.join(ends)} cents. Use: {use}")
