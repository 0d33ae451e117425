"""The table of output formats."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, Any

from ..errors import SettingError
from ..music.tuning import Tuning
from ..parsing.numbers import number
from ..parsing.quantities import choice, match_name
from .base import Output

TEMPI_BPM = (20, 400)


@dataclass(frozen=True)
class Format:
    name: str
    endings: tuple[str, ...]  # the first is given to new files
    writer: str  # module.Class, loaded on first use
    text: bool = True  # so it can be streamed, and shown on a terminal
    needs_notes: bool = False
    needs_chords: bool = False
    options: dict[str, Any] = field(default_factory=dict)  # the writer's own

    def load(self) -> Callable[..., Output]:
        module, name = self.writer.split(".")
        kind: Callable[..., Output] = getattr(
            importlib.import_module(f"{__package__}.{module}"), name
        )
        return kind

    def open(self, file: IO[bytes], tuning: Tuning) -> Output:
        return self.load()(file, tuning, **self.options)

    def with_midi(self, mpe: bool, tempo_bpm: float | None) -> "Format":
        """With bends and a tempo, if it is MIDI."""
        if tempo_bpm is not None:
            number("The tempo", tempo_bpm, *TEMPI_BPM, " beats a minute")
        if self.name != "midi":
            return self
        return replace(self, options={"mpe": mpe, "tempo_bpm": tempo_bpm})


FORMATS = {
    entry.name: entry
    for entry in (
        Format("notes", (".notes.csv",), "text.NotesCsv", needs_notes=True),
        Format("intonation", (".intonation.csv",), "text.IntonationCsv", needs_notes=True),
        Format("csv", (".csv",), "text.Csv"),
        Format("jsonl", (".jsonl", ".ndjson", ".json"), "text.JsonLines"),
        Format("mirex", (".txt", ".tsv", ".mirex", ".f0"), "text.Mirex"),
        Format("chords", (".lab",), "text.ChordLabels", needs_chords=True),
        Format("midi", (".mid", ".midi"), "midi_file.MidiFile", text=False, needs_notes=True),
        Format("png", (".png",), "picture.RollPicture", text=False, needs_notes=True),
    )
}


def choose_format(name: str | None, path: Path | None) -> Format:
    """The format with this name or ending, else the one that the path's ending implies, else CSV."""
    if name is not None:
        for entry in FORMATS.values():
            if match_name(name, entry.endings):
                return entry
        return FORMATS[choice(name, FORMATS, "format")]
    if path is None or not path.suffix:
        return FORMATS["csv"]
    for entry in FORMATS.values():
        if path.name.lower().endswith(entry.endings):
            return entry
    endings = ", ".join(entry.endings[0] for entry in FORMATS.values())
    raise SettingError(f'No format ends in "{path.suffix}". Use {endings}, or give --format.')
