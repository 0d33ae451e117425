"""`polypitch analyze`: where each result goes, and the work for one file or many."""

import contextlib
import os
import queue
import sys
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from ..config.options import AnalysisOptions, FileOptions, MidiOptions, TuningOptions
from ..errors import PolypitchError, SettingError
from ..files.audio import open_audio
from ..files.safe_write import (
    atomic_write,
    cannot_write,
    refuse_bad_name,
    refuse_to_replace,
    remove_unfinished,
)
from ..music.tuning import Tuning
from ..outputs.formats import FORMATS, Format
from ..pipeline import AnalysisConfig, Pipeline, warm_up
from ..system.process import Stopped, on_stop_signals, raise_stopped, say
from ..system.win32 import is_terminal
from .progress import compiling_notice, progress

if TYPE_CHECKING:
    from concurrent.futures import Future

T = TypeVar("T")
MAX_WORKERS = 61  # that Windows can wait for
LOOK_S = 0.1  # on Windows, Ctrl-C interrupts no wait


@dataclass(frozen=True)
class Job:
    source: Path
    target: Path | None  # None is stdout
    form: Format
    config: AnalysisConfig
    tuning: Tuning

    def run(self, show_progress: bool = False) -> str | None:
        """Return the file's warning, if it has one."""
        with contextlib.ExitStack() as stack:
            audio = stack.enter_context(open_audio(self.source))
            with compiling_notice():
                pipeline = Pipeline(audio.stream_format, self.config, self.tuning)
            target = self.target
            file = stack.enter_context(atomic_write(target)) if target else sys.stdout.buffer
            output = self.form.open(file, self.tuning)
            bar = progress(self.source.name, audio.frames, show_progress and not is_terminal(file))
            advance = stack.enter_context(bar)
            for block in audio.blocks():
                if result := pipeline.process(block):
                    output.write(result)
                advance(len(block))
            output.write(pipeline.finish())
            output.close()
        return audio.warning


def analyze_files(
    files: list[Path],
    file_options: FileOptions,
    midi_options: MidiOptions,
    analysis_options: AnalysisOptions,
    tuning_options: TuningOptions,
) -> int:
    files, output = list(dict.fromkeys(files)), file_options.path
    in_folder = output is not None and (
        len(files) > 1 or output.is_dir() or str(file_options.output).endswith(("/", os.sep))
    )
    form = file_options.format(midi_options, None if in_folder else output)
    if midi_options.mpe and form.name != "midi":
        raise SettingError(f"--mpe is for MIDI files, not {form.name}. Add -o FILE.mid.")
    if analysis_options.min_note_ms and not form.needs_notes:
        raise SettingError(
            f"--min-note drops notes, and {form.name} lists none. Add --format notes."
        )
    config = analysis_options.config(tuning_options.names)
    config = replace(config, track_notes=form.needs_notes, track_chords=form.needs_chords)
    tuning = tuning_options.tuning()
    if len(files) > 1:  # a wrong setting is said once, and kernels compile once
        warm_up(config)
    targets = _targets(files, output, form) if in_folder or len(files) > 1 else [output]
    refuse_to_replace(files, targets)
    if targets == [None] and not form.text and is_terminal(sys.stdout):
        raise SettingError(f"A terminal cannot show {form.name}. Add -o FILE{form.endings[0]}.")
    jobs = [
        Job(source, target, form, config, tuning)
        for source, target in zip(files, targets, strict=True)
    ]
    if len(jobs) > 1:
        return _run_in_parallel(jobs)
    if warning := jobs[0].run(show_progress=True):
        say(warning)
    return 0


def _targets(files: list[Path], folder: Path | None, form: Format) -> list[Path | None]:
    """A name for each result. Beside an input, ".polypitch" keeps it off the user's own files."""
    if Path("-") in files:
        raise SettingError("A pipe has no name to give its result. Analyze it alone, with -o FILE.")
    if folder and not folder.is_dir():
        if any(folder.name.lower().endswith(entry.endings) for entry in FORMATS.values()):
            raise SettingError(
                f'Several files cannot share "{folder}". Give -o a folder, and --format.'
            )
        refuse_bad_name(folder)
        try:
            folder.mkdir(parents=True)
        except OSError as error:
            raise cannot_write(folder, error) from None
    taken: Counter[str] = Counter()
    targets: list[Path | None] = []
    for path in files:
        stem = folder / path.stem if folder else path.parent / f"{path.stem}.polypitch"
        name = str(stem)
        while taken[name.casefold()]:
            taken[str(stem).casefold()] += 1
            name = f"{stem}-{taken[str(stem).casefold()]}"
        taken[name.casefold()] += 1
        targets.append(Path(name + form.endings[0]))
    return targets


def _run_in_worker(job: Job) -> tuple[bool, str | None]:
    """Whether it worked, and what to say."""
    on_stop_signals(raise_stopped)
    try:
        return True, job.run()
    except PolypitchError as error:
        named = str(job.source) in str(error)
        return False, str(error) if named else f'"{job.source}": {error}'
    except Stopped as stop:  # its unfinished output is gone by now
        os._exit(stop.status)
    finally:
        on_stop_signals(os._exit)


def _as_completed(futures: "Collection[Future[T]]") -> "Iterator[Future[T]]":
    done: queue.SimpleQueue[Future[T]] = queue.SimpleQueue()
    for future in futures:
        future.add_done_callback(done.put)
    left = len(futures)
    while left:
        try:
            future = done.get(timeout=LOOK_S)
        except queue.Empty:
            continue
        left -= 1
        yield future


def _run_in_parallel(jobs: list[Job]) -> int:
    import multiprocessing
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

    pool, failures = ProcessPoolExecutor(min(len(jobs), os.cpu_count() or 1, MAX_WORKERS)), 0
    workers = []
    try:
        futures = {pool.submit(_run_in_worker, job): job for job in jobs}
        workers = multiprocessing.active_children()
        with progress(f"{len(jobs)} files", len(jobs)) as advance:
            for future in _as_completed(futures):
                try:
                    worked, message = future.result()
                except BrokenExecutor:
                    worked, message = (
                        False,
                        f'"{futures[future].source}" was cut off. Try it alone.',
                    )
                failures += not worked
                if message:
                    say(message)
                advance(1)
        pool.shutdown()
    finally:
        for worker in {*workers, *multiprocessing.active_children()}:
            worker.terminate()
            worker.join(2)
            if worker.exitcode and worker.pid:  # on Windows it has had no chance to tidy up
                remove_unfinished(filter(None, (job.target for job in jobs)), worker.pid)
    return int(failures > 0)
