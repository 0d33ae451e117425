"""How typer reads a command line into the groups of options.py."""

import dataclasses
import functools
import glob
import inspect
import os
import re
import shlex
import subprocess
import sys
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

from typer import BadParameter, Option

from ..errors import SettingError
from . import quantities

OPTIONAL_VALUES = ("--midi",)


def option(
    name: str, value: str, text: str, *short: str, parse: Callable[[str], object] | None = None
) -> Any:
    def parser(typed_text: str) -> object:
        try:
            return parse(typed_text) if parse else typed_text
        except SettingError as error:
            raise BadParameter(str(error)) from None

    return Option(
        name, *short, metavar=value, help=text, show_default=False, parser=parse and parser
    )


def number(name: str, value: str, unit: quantities.Unit, text: str) -> Any:
    return option(name, value, text, parse=lambda given: quantities.quantity(given, unit))


def whole(name: str, value: str, unit: quantities.Unit, text: str) -> Any:
    return option(name, value, text, parse=lambda given: quantities.whole_quantity(given, unit))


def one_of(name: str, names: Collection[str]) -> Any:
    def parse(given: str) -> str:
        return quantities.choice(given, names, name.removeprefix("--"))

    return option(name, "NAME", f"One of: {', '.join(names)}.", parse=parse)


def grouped(command: Callable[..., Any]) -> Callable[..., Any]:
    """Show typer the fields of each parameter that is a dataclass, as options of their own."""
    parameters, groups = [], dict[str, Any]()
    for name, parameter in inspect.signature(command).parameters.items():
        kind = parameter.KEYWORD_ONLY
        if dataclasses.is_dataclass(group := parameter.annotation):
            groups[name] = group
            parameters += [
                inspect.Parameter(field.name, kind, default=field.default, annotation=field.type)
                for field in dataclasses.fields(group)
            ]
        else:
            parameters.append(parameter.replace(kind=kind))

    @functools.wraps(command)
    def gather(**given: Any) -> Any:
        made = {
            name: group(**{each.name: given.pop(each.name) for each in dataclasses.fields(group)})
            for name, group in groups.items()
        }
        return command(**given, **made)

    gather.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gather.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return gather


def as_typed(words: list[str]) -> list[str]:
    """With options in lower case, and a unit joined to its number: `--A4 442 Hz` is `--a4 442Hz`."""
    mended: list[str] = []
    for at, word in enumerate(words):
        if word == "--":
            return mended + words[at:]
        after_number = re.search(r"--[\w-]+[\0=][-−+\d.,]+$", "\0".join(mended[-2:]))
        if after_number and word.lower() in quantities.SUFFIXES and not os.path.exists(word):
            mended[-1] += word
        else:
            mended.append(re.sub(r"^--[\w-]+", lambda name: name[0].lower(), word))
    return mended


def expanded(files: list[Path], platform: str = sys.platform) -> list[Path]:
    """Windows' shells leave * and ? to the program. A pattern that matches nothing stays."""
    if platform != "win32":
        return files
    found: list[Path] = []
    for path in files:
        pattern = os.path.expanduser(path).replace("[", "[[]")  # brackets are plain there
        found += [Path(name) for name in sorted(glob.glob(pattern))] or [path]
    return found


def quoted(word: str) -> str:
    """As this platform's shell wants it."""
    return subprocess.list2cmdline([word]) if sys.platform == "win32" else shlex.quote(word)


def with_optional_values(words: list[str]) -> list[str]:
    """Typer has no option whose value may be left out, so a bare one is given an empty value."""
    return [
        f"{word}=" if word in OPTIONAL_VALUES and following.startswith("-") else word
        for word, following in zip(words, [*words[1:], "-"], strict=False)
    ]
