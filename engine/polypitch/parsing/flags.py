"""Helpers that declare typer options for config/options.py and preprocess the command line."""

import functools
import glob
import inspect
import os
import re
import shlex
import subprocess
import sys
from collections.abc import Callable, Collection
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

from typer import BadParameter, Option

from ..errors import SettingError
from . import quantities

OPTIONAL_VALUES = ("--midi",)  # the options whose value may be left out


def option(
    name: str, metavar: str, text: str, *short: str, parse: Callable[[str], object] | None = None
) -> Any:
    """Declare an option with the help `text`. A SettingError from `parse` is a usage error."""

    def convert(given: str) -> object:
        try:
            return parse(given) if parse else given
        except SettingError as error:
            raise BadParameter(str(error)) from None

    parser = convert if parse else None
    return Option(name, *short, metavar=metavar, help=text, show_default=False, parser=parser)


def number(name: str, metavar: str, unit: quantities.Unit, text: str) -> Any:
    """Declare an option whose value is a number with an optional unit."""
    return option(name, metavar, text, parse=lambda given: quantities.quantity(given, unit))


def whole(name: str, metavar: str, unit: quantities.Unit, text: str) -> Any:
    """Declare an option whose value is an integer with an optional unit."""
    return option(name, metavar, text, parse=lambda given: quantities.whole_quantity(given, unit))


def one_of(name: str, names: Collection[str]) -> Any:
    """Declare an option whose value is one of `names`."""
    parse = functools.partial(quantities.choice, names=names, noun=name.removeprefix("--"))
    return option(name, "NAME", f"One of: {', '.join(names)}.", parse=parse)


def grouped(command: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a command so that each field of a dataclass parameter becomes an option of its own.

    The wrapper has the flattened signature, which typer reads. It rebuilds the dataclasses from
    the options' values before it calls the command.
    """
    parameters, groups = [], dict[str, Any]()
    kind = inspect.Parameter.KEYWORD_ONLY
    for name, parameter in inspect.signature(command).parameters.items():
        if is_dataclass(group := parameter.annotation):
            groups[name] = group
            parameters += [
                inspect.Parameter(field.name, kind, default=field.default, annotation=field.type)
                for field in fields(group)
            ]
        else:
            parameters.append(parameter.replace(kind=kind))

    @functools.wraps(command)
    def wrapper(**given: Any) -> Any:
        built = {}
        for name, group in groups.items():
            built[name] = group(**{field.name: given.pop(field.name) for field in fields(group)})
        return command(**given, **built)

    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def normalize_arguments(words: list[str]) -> list[str]:
    """Lower the case of option names and join units to numbers: `--A4 442 Hz` to `--a4 442Hz`."""
    normalized: list[str] = []
    for index, word in enumerate(words):
        if word == "--":
            return normalized + words[index:]
        # Match "--option 442" or "--option=442". NUL joins the words, as no argument contains it.
        after_number = re.search(r"--[\w-]+[\0=][-−+\d.,]+$", "\0".join(normalized[-2:]))
        if after_number and word.lower() in quantities.SUFFIXES and not os.path.exists(word):
            normalized[-1] += word
        else:
            normalized.append(re.sub(r"^--[\w-]+", lambda name: name[0].lower(), word))
    return normalized


def expanded(files: list[Path], platform: str = sys.platform) -> list[Path]:
    """Expand * and ? on Windows, whose shells do not. A pattern that matches nothing is kept."""
    if platform != "win32":
        return files
    found: list[Path] = []
    for path in files:
        pattern = os.path.expanduser(path).replace("[", "[[]")  # brackets are literal on Windows
        found += [Path(name) for name in sorted(glob.glob(pattern))] or [path]
    return found


def quoted(word: str) -> str:
    """Quote a word for this platform's shell."""
    return subprocess.list2cmdline([word]) if sys.platform == "win32" else shlex.quote(word)


def fill_optional_values(words: list[str]) -> list[str]:
    """Give an empty value to each bare option in OPTIONAL_VALUES, as typer requires a value."""
    return [
        f"{word}=" if word in OPTIONAL_VALUES and following.startswith("-") else word
        for word, following in zip(words, [*words[1:], "-"], strict=False)
    ]
