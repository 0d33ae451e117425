"""Checks that the manual matches the code, and runs its commands and example programs.

Each test runs with `tmp_path` as its working directory (see `isolated` in tests/conftest.py).
"""

import re
import signal
import subprocess
import sys

import numpy as np
import pytest

import polypitch
from polypitch.methods.table import METHODS
from polypitch.music.instruments import STRINGS_TITLES
from support.processes import ROOT, Running, run, wait_for
from support.signals import chord, save, silence

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]


def read(page):
    return page.read_text("utf-8")


def code_blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", read(page), re.DOTALL)


def anchors(page):
    """Return the fragment that GitHub gives to each heading of a page."""
    headings = re.findall(r"^#+ (.+)", read(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """Return the file and the fragment of each link to another part of the project."""
    found = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", read(page))
    return [((page.parent / path).resolve() if path else page, part) for path, part in found]


def python_arguments(page):
    """Return Python's arguments for each Python block, and for each command that exits unaided."""
    examples = [["-c", code] for code in code_blocks(page, "python")]
    for line in "".join(code_blocks(page, "sh")).splitlines():
        words = line.split("  #")[0].split()
        if words[:1] == ["polypitch"] and (
            words[1] in ("analyze", "codebook", "devices") or "--seconds" in words
        ):
            examples.append(["-m", *words])
    return examples


def run_example(name, *arguments):
    """Run a program of docs/examples, and return the words of each line that it prints."""
    result = run(DOCS / "examples" / name, *arguments, program=[sys.executable])
    assert (result.returncode, result.stderr) == (0, "")
    return [line.split() for line in result.stdout.splitlines()]


def test_the_manual_covers_every_public_name_method_and_instrument():
    for page, names in (
        ("library.md", polypitch.__all__),
        ("commands.md", METHODS),
        ("tuner.md", STRINGS_TITLES),
    ):
        text = read(DOCS / "reference" / page)
        assert [name for name in names if not re.search(rf"`{name}[`(]", text)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_link_leads_to_a_file_and_a_heading(page):
    for target, fragment in links(page):
        assert target.exists()
        assert not fragment or fragment in anchors(target), target


def test_every_file_of_the_manual_is_linked():
    linked = {target for page in PAGES for target, _ in links(page)}
    files = {path for kind in ("md", "png", "py", "c") for path in DOCS.rglob(f"*.{kind}")}
    assert files - linked == set()


def test_the_pages_that_the_source_mentions_exist():
    mentioned = {
        page
        for pattern in ("[egn]*/**/*.py", "native/**/*.[ch]", "scripts/*", "scripts/lab/**/*.py")
        for path in ROOT.glob(pattern)
        if path.is_file()
        for page in re.findall(r"docs/[\w/-]+\.md", read(path))
    }
    assert "docs/reference/formats.md" in mentioned
    assert [page for page in mentioned if not (ROOT / page).exists()] == []


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(python_arguments, PAGES)), ids=lambda page: page.name)
def test_the_commands_and_code_in_a_page_run(page, server):
    for name in ("take.flac", "one.wav", "two.wav"):
        save(name, chord("C4 E4 G4"))
    save("notes.wav", chord("A3", 3))
    for words in python_arguments(page):
        result = run(*words, program=[sys.executable], text=False)
        assert result.returncode == 0, (words, result.stderr)


def test_list_notes_prints_a_melody():
    melody = np.concatenate([silence(0.5), *(chord(note, 0.5) for note in ("C4", "E4", "G4"))])
    lines = run_example("list_notes.py", save("melody.wav", melody))
    assert [line[4:6] for line in lines] == [["C4", "+0"], ["E4", "+0"], ["G4", "+0"]]
    assert [float(line[0]) for line in lines] == pytest.approx([0.5, 1, 1.5], abs=0.03)


def test_list_chords_prints_a_progression_and_its_key():
    voicings = ("G2 D3 B3 G4", "C3 G3 E4 C5", "D3 A3 F#4 D5", "G2 D3 B3 G4") * 2
    song = np.concatenate([chord(notes, 2) for notes in voicings])
    *changes, key = run_example("list_chords.py", save("song.wav", song))
    assert [line[2] for line in changes] == ["G", "C", "D", "G", "C", "D", "G"]
    assert key == ["Key:", "G"]


def test_own_samples_prints_an_a_major_chord():
    found_hz = sorted(float(line[0]) for line in run_example("own_samples.py"))
    assert found_hz == pytest.approx([220, 277.2, 329.6], abs=0.2)


def test_live_notes_prints_what_is_played_and_ends_on_ctrl_c(server):
    server.play(save("a.wav", chord("A3", 40)))
    with Running(DOCS / "examples/live_notes.py", program=[sys.executable]) as example:
        wait_for(lambda: example.out)
        assert example.stop(signal.SIGINT) == 0
    assert {line.split()[2] for line in example.out} == {"A3"}
    assert example.err == []


@pytest.mark.slow
def test_the_manuals_c_example_prints_a_chords_notes(tmp_path):
    for folder in ("docs", "native", "scripts"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    build = code_blocks(DOCS / "reference/c.md", "sh")[0].partition("\nffmpeg")[0]
    subprocess.run(["bash", "-ec", build.replace("cc ", "cc -Wall -Wextra -Werror ")], check=True)
    sound = np.r_[silence(0.5, 48_000), chord("C4 E4 G4", 1, 48_000)].astype(np.float32)
    printed = run(program=["build/notes"], input=sound.tobytes(), text=False, check=True).stdout
    rows = sorted(
        (float(hz), float(start), float(end))
        for start, end, hz in map(bytes.split, printed.splitlines())
    )
    np.testing.assert_allclose(
        rows, [(hz, 0.5, 1.5) for hz in (261.6, 329.6, 392)], rtol=2e-3, atol=0.03
    )
