"""The table of output formats."""

import importlib
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from ..errors import SettingError
from ..music.tuning import Tuning
from .output import Output


@dataclass(frozen=True)
class Format:
    name: str
    endings: tuple[str, ...]  # the first is given to new files
    writer: str  # module.Class, loaded on first use
    text: bool = True  # so it can be streamed, and shown on a terminal

    def open(self, file: IO[bytes], tuning: Tuning) -> Output:
        module, name = self.writer.split(".")
        output: Output = getattr(importlib.import_module(f"{__package__}.{module}"), name)(
            file, tuning
        )
        return output


FORMATS = {
    entry.name: entry
    for entry in (
        Format("notes", (".notes.csv",), "text.NotesCsv"),
        Format("csv", (".csv",), "text.Csv"),
        Format("jsonl", (".jsonl", ".ndjson", ".json"), "text.JsonLines"),
        Format("mirex", (".txt", ".tsv", ".mirex", ".f0"), "text.Mirex"),
        Format("midi", (".mid", ".midi"), "midi_file.MidiFile", text=False),
        Format("png", (".png",), "picture.RollPicture", text=False),
    )
}


def choose_format(name: str | None, path: Path | None) -> Format:
    """The format that is named, else the one that the path's ending implies, else CSV."""
    if name is not None:
        if name.lower() not in FORMATS:
            raise SettingError(f'There is no format "{name}". Use one of: {", ".join(FORMATS)}.')
        return FORMATS[name.lower()]
    if path is None or not path.suffix:
        return FORMATS["csv"]
    for entry in FORMATS.values():
        if path.name.lower().endswith(entry.endings):
            return entry
    endings = ", ".join(entry.endings[0] for entry in FORMATS.values())
    raise SettingError(f'No format ends in "{path.suffix}". Use {endings}, or give --format.')
