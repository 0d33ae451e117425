"""`polypitch analyze`: analyses one audio file, or several in parallel, and writes the results."""

import contextlib
import itertools
import os
import sys
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

from ..config.options import (
    AnalysisOptions,
    FileOptions,
    MidiOptions,
    TuningOptions,
    audio_track_option,
)
from ..errors import PolypitchError, SettingError
from ..files import safe_write
from ..files.audio import open_audio
from ..files.folders import is_folder, list_recordings
from ..music.reference_pitch import a4_to_offer
from ..music.tuning import Tuning
from ..outputs.formats import FORMATS, Format
from ..parsing.flags import argument, expand_wildcards
from ..pipeline import AnalysisConfig, Pipeline, warm_up
from ..system.process import Stopped, on_stop_signals, print_message, raise_stopped
from ..system.win32 import is_terminal
from .progress import compiling_notice, progress

MAX_WORKERS = 61  # the most processes that Windows can wait for
POLL_S = 0.1  # waits are this short because Ctrl-C cannot interrupt one on Windows
WORKER_EXIT_TIMEOUT_S = 2


@dataclass(frozen=True)
class Job:
    """The analysis of one audio file into one output."""

    source: Path
    target: Path | None  # None means stdout
    form: Format
    config: AnalysisConfig
    tuning: Tuning
    audio_track: int | None

    def run(self, show_progress: bool = False) -> str | None:
        """Analyse the file and write the output. Return a warning about the file, or None."""
        with contextlib.ExitStack() as stack:
            audio = stack.enter_context(open_audio(self.source, self.audio_track))
            # A pipe may never end, so its chords are written as they come.
            config = replace(self.config, is_whole_song=self.source.is_file())
            with compiling_notice():
                pipeline = Pipeline(audio.stream_format, config, self.tuning)
            path = self.target
            file = stack.enter_context(safe_write.atomic_write(path)) if path else sys.stdout.buffer
            output = self.form.open(file, self.tuning)
            bar = progress(self.source.name, audio.frames, show_progress and not is_terminal(file))
            advance = stack.enter_context(bar)
            a4_hz = None  # the last measured reference pitch
            for block in audio.blocks():
                if result := pipeline.process(block):
                    output.write(result)
                    a4_hz = result.a4_hz or a4_hz
                advance(len(block))
            output.write(pipeline.finish())
            output.close()
        warnings = [audio.warning] if audio.warning else []
        if offer_hz := a4_to_offer(a4_hz, self.tuning):
            warnings.append(
                f'"{self.source}" is played at about A4 = {offer_hz} Hz, not {self.tuning.a4_hz:g}. '
                f"Its chords allow for that. To name its notes to match, give --a4 {offer_hz}."
            )
        return " ".join(warnings) or None


def main(
    file_options: FileOptions,
    midi_options: MidiOptions,
    analysis_options: AnalysisOptions,
    tuning_options: TuningOptions,
    files: list[Path] = argument(
        "FILE...", "Audio files, folders of them, or - for the standard input.", ...
    ),
    audio_track: int | None = audio_track_option(),
) -> int:
    given = expand_wildcards(files)
    files, output = list(dict.fromkeys(list_recordings(given))), file_options.path
    # A folder's results go to the same place however many files it holds.
    is_batch = len(files) > 1 or any(map(is_folder, given))
    ends_in_slash = str(file_options.output).endswith(("/", os.sep))
    in_folder = output is not None and (is_batch or output.is_dir() or ends_in_slash)
    form = file_options.format(midi_options, None if in_folder else output)
    if midi_options.mode.has_bends and form.name != "midi":
        flag = "--mpe" if midi_options.mpe else "--bend-range"
        raise SettingError(f"{flag} is for MIDI files, not {form.name}. Add -o FILE.mid.")
    if analysis_options.min_note_ms and not form.needs_notes:
        problem = f"--min-note drops notes, and {form.name} lists none."
        raise SettingError(f"{problem} Add --format notes.")
    if analysis_options.chord_style and not form.needs_chords:
        problem = f"--chords sets how chords are named, and {form.name} lists none."
        raise SettingError(f"{problem} Add --format chords.")
    config = analysis_options.config(tuning_options.names)
    config = replace(config, track_notes=form.needs_notes, track_chords=form.needs_chords)
    tuning = tuning_options.tuning()
    if is_batch:  # report a wrong setting and compile the kernels once, not in every worker
        warm_up(config)
    targets = _name_targets(files, output, form) if in_folder or is_batch else [output]
    safe_write.check_not_input(files, targets)
    if targets == [None] and not form.is_text and is_terminal(sys.stdout):
        raise SettingError(f"A terminal cannot show {form.name}. Add -o FILE{form.suffixes[0]}.")
    pairs = zip(files, targets, strict=True)
    jobs = [Job(*paths, form, config, tuning, audio_track) for paths in pairs]
    if is_batch:
        return _run_in_parallel(jobs)
    if warning := jobs[0].run(show_progress=True):
        print_message(warning)
    return 0


def _name_targets(files: list[Path], folder: Path | None, form: Format) -> list[Path | None]:
    """Return a distinct output path for each file, and create `folder` if it is missing.

    Without a folder, each output goes beside its input. Its name then includes ".polypitch", so
    that it cannot replace one of the user's own files.
    """
    if Path("-") in files:
        raise SettingError("A pipe has no name to give its result. Analyze it alone, with -o FILE.")
    if folder and not folder.is_dir():
        if any(folder.name.lower().endswith(entry.suffixes) for entry in FORMATS.values()):
            remedy = "Give -o a folder, and --format."
            raise SettingError(f'Several files cannot share "{folder}". {remedy}')
        safe_write.check_file_name(folder)
        try:
            folder.mkdir(parents=True)
        except OSError as error:
            raise safe_write.cannot_write(folder, error) from None
    # How often each name was wanted. Case is ignored, as some file systems ignore it.
    taken: Counter[str] = Counter()
    targets: list[Path | None] = []
    for path in files:
        stem = folder / path.stem if folder else path.parent / f"{path.stem}.polypitch"
        name = str(stem)
        while taken[name.casefold()]:
            taken[str(stem).casefold()] += 1
            name = f"{stem}-{taken[str(stem).casefold()]}"
        taken[name.casefold()] += 1
        targets.append(Path(name + form.suffixes[0]))
    return targets


def _run_in_worker(job: Job) -> tuple[bool, str | None]:
    """Run a job. Return whether it succeeded, and its warning or error message."""
    on_stop_signals(raise_stopped)
    try:
        return True, job.run()
    except PolypitchError as error:
        names_file = str(job.source) in str(error)
        return False, str(error) if names_file else f'"{job.source}": {error}'
    except Stopped as stop:  # atomic_write has already removed the unfinished output
        # End the worker here. The pool would catch any exception and send it the next job.
        os._exit(stop.status)
    finally:
        on_stop_signals(os._exit)  # between jobs there is nothing to clean up


def _run_in_parallel(jobs: list[Job]) -> int:
    """Run the jobs in a pool of processes. Return the exit status, which is 1 if any failed."""
    import multiprocessing
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, wait

    pool = ProcessPoolExecutor(min(len(jobs), os.cpu_count() or 1, MAX_WORKERS))
    all_succeeded, workers = True, []
    try:
        pending = {pool.submit(_run_in_worker, job): job.source for job in jobs}
        workers = multiprocessing.active_children()  # listed now, to include any that die later
        with progress(f"{len(jobs)} files", len(jobs)) as advance:
            while pending:
                # Jobs start in order, so only the oldest ones can be running.
                for future in wait(list(itertools.islice(pending, MAX_WORKERS)), POLL_S).done:
                    source = pending.pop(future)
                    try:
                        succeeded, message = future.result()
                    except BrokenExecutor:
                        succeeded, message = False, f'"{source}" was cut off. Try it alone.'
                    all_succeeded &= succeeded
                    if message:
                        print_message(message)
                    advance(1)
        pool.shutdown()
    finally:
        for worker in {*workers, *multiprocessing.active_children()}:
            worker.terminate()
            worker.join(WORKER_EXIT_TIMEOUT_S)
            if worker.exitcode and worker.pid:  # on Windows, a terminated worker cannot clean up
                safe_write.remove_unfinished(filter(None, (job.target for job in jobs)), worker.pid)
    return 0 if all_succeeded else 1
