"""`polypitch codebook`: fits a codebook for the stereo method to the user's recordings."""

from pathlib import Path

import numpy as np

from ..config.options import audio_track_option, channel_option
from ..engine import require_numba
from ..files.audio import open_audio
from ..files.folders import list_recordings
from ..files.safe_write import atomic_write, check_not_input, check_writable
from ..parsing.flags import argument, expand_wildcards, option
from ..pipeline import pick_channel
from ..system.process import print_message


def main(
    files: list[Path] = argument(
        "FILE...", "Audio files, folders of them, or - for the standard input.", ...
    ),
    output: Path = option("--output", "FILE.json", "Where to save it.", "-o", default=...),
    channel: int | None = channel_option(),
    audio_track: int | None = audio_track_option(),
) -> None:
    require_numba("stereo")
    from ..methods.stereo import codebook

    files = list_recordings(expand_wildcards(files))
    check_not_input(files, [output])
    check_writable(output)
    vectors = []
    for path in files:
        with open_audio(path, audio_track) as audio:
            columns = pick_channel(channel, audio.channels, audio.name)
            blocks = (block[:, columns] for block in audio.blocks())
            channels = 1 if channel else audio.channels
            vectors.append(codebook.amplitude_vectors(blocks, audio.sample_rate, channels))
        if audio.warning:
            print_message(audio.warning)
    entries = codebook.fit_codebook(np.concatenate(vectors))
    with atomic_write(output) as file:
        file.write(codebook.dump_codebook(entries))
    print_message(
        f'Fitted to {sum(map(len, vectors))} frames. Use: --method stereo --codebook "{output}"'
    )
