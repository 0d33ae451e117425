"""Tests reading and saving the settings file, including damaged and hand-edited ones.

Each test runs with `tmp_path` as its working directory (see `isolated` in tests/conftest.py).
"""

import json
import os

import pytest
from hypothesis import given, settings

from polypitch.config.preferences import Preferences, Store
from polypitch.config.stored_file import stored_path
from support.damage import assert_one_line, damaged

VALID_JSON = {"version": 1, "device": "Flûte", "a4_hz": 415.5, "root": "F", "view": "tuner"}
EXPECTED = Preferences(device="Flûte", a4_hz=415.5, root="F", view="tuner")


def store_with(text):
    """Write the settings file, and return a Store that has read it."""
    stored_path("settings.json").parent.mkdir(exist_ok=True)
    stored_path("settings.json").write_bytes(text if isinstance(text, bytes) else text.encode())
    return Store()


def test_version_1_settings_load_and_unknown_keys_survive_a_save():
    values = {
        "device": "USB", "channel": 2, "view": "tuner", "instrument": "bass", "a4_hz": 415,
        "temperament": "vallotti", "root": "F", "transpose": "Bb", "names": "german", "flats": True,
    }  # fmt: skip
    store = store_with(json.dumps({"version": 1, "later": [1], **values}))
    assert (store.preferences, store.message) == (Preferences(**values), None)
    store.save(store.preferences.changed(view="roll"))
    assert json.loads(stored_path("settings.json").read_text()) == {
        "version": 1,
        "later": [1],
        **values,
        "view": "roll",
    }


@pytest.mark.parametrize(
    "text",
    ["", '{"version": 1, "vi', "[]", "[" * 100_000],
    ids=len,
)
def test_damaged_settings_are_backed_up(text):
    store = store_with(text)
    store.save(Preferences(view="duet"))
    (backup,) = stored_path("settings.json").parent.glob("*damaged*")
    assert backup.read_text() == text
    assert backup.name in store.message
    assert Store().preferences.view == "duet"


def test_settings_of_a_later_version_are_never_overwritten():
    store = store_with('{"version": 2}')
    store.save(Preferences(view="duet"))
    assert "later" in store.message
    assert stored_path("settings.json").read_text() == '{"version": 2}'


def test_a_stored_b_is_b_natural_with_german_names_too():
    values = {"temperament": "just", "root": "B", "transpose": "B", "instrument": "B1 Bb2"}
    kept = store_with(json.dumps({"version": 1, "names": "german", **values})).preferences
    assert str(kept.tuning()) == "A4 = 440 Hz · just on H · written +1"
    assert kept.strings() == [35, 46]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("channel", 0), ("channel", True), ("instrument", "kazoo"), ("names", "klingon"),
        ("transpose", 99), ("flats", "no"), ("temperament", "gone.scl"), ("keymap", "a\0.kbm"),
        ("a4_hz", 4), ("a4_hz", 10**400), ("a4_hz", None), ("view", 3), ("root", "X"),
    ],
    ids=lambda value: str(value)[:12].strip("a\0"),
)  # fmt: skip
def test_one_bad_value_is_reported_and_the_others_are_used(name, value):
    store = store_with(json.dumps(VALID_JSON | {name: value}))
    assert vars(store.preferences) == vars(EXPECTED) | {name: getattr(Preferences, name)}
    assert f'remove "{name}" in' in store.message
    store.save(store.preferences.changed(sharps=True))
    assert json.loads(stored_path("settings.json").read_text())[name] == value


# `a4_hz` is on line 4. A missing comma is noticed on the next line, and 440 is the default.
@pytest.mark.parametrize(
    ("right", "wrong", "line", "a4_hz"),
    [("415.5", "415,5", 4, 440), ("415.5,", "415.5", 5, 415.5), ("415.5", "415Hz", 4, 440)],
)
def test_a_json_typo_is_reported_by_line_and_loses_only_its_value(right, wrong, line, a4_hz):
    store = store_with(json.dumps(VALID_JSON, indent=2).replace(right, wrong))
    assert f"line {line}." in store.message
    assert store.preferences == Store().preferences == EXPECTED.changed(a4_hz=a4_hz)
    assert Store().message is None


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_hand_edited_settings_load_in_any_encoding(encoding):
    text = json.dumps(VALID_JSON | {"a4_hz": "415,5 Hz", "names": "Solfège"}, ensure_ascii=False)
    store = store_with(text.encode(encoding))
    assert (store.preferences, store.message) == (EXPECTED.changed(names="solfege"), None)


def test_huge_settings_are_neither_read_nor_touched():
    store_with("{}")
    os.truncate(stored_path("settings.json"), 2**36)
    (store := Store()).save(EXPECTED)
    assert "limit of 4 MB" in store.message
    assert stored_path("settings.json").stat().st_size == 2**36


def test_a_remembered_file_is_found_from_any_folder(tmp_path):
    Store().save(Preferences(temperament="a.scl", keymap="a.kbm"))
    kept = json.loads(stored_path("settings.json").read_text())
    assert [kept["temperament"], kept["keymap"]] == [
        str(tmp_path / f"a.{e}") for e in ("scl", "kbm")
    ]


@settings(max_examples=100)
@given(damaged(json.dumps(VALID_JSON | {"channel": 2, "instrument": "D2 A2"}, indent=2).encode()))
@pytest.mark.slow
def test_any_damaged_settings_can_be_used(data):
    store = store_with(data)
    store.preferences.tuning(), store.preferences.strings()
    if store.message:
        assert_one_line(store.message)
    assert data in [path.read_bytes() for path in stored_path("settings.json").parent.iterdir()]
