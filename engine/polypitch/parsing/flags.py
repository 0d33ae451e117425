"""Declares options, builds typer commands from them, and preprocesses the command line.

`option`, `flag` and the other declaring functions return a dataclass field, whose metadata holds
typer's description of the option. The field serves as the default value either of a dataclass
attribute or of a command's parameter. `build_app` collects both kinds.
"""

import functools
import glob
import inspect
import os
import re
import shlex
import subprocess
import sys
from collections.abc import Callable, Collection, Iterator
from dataclasses import field, fields, is_dataclass
from pathlib import Path
from typing import Any

from typer import Argument, BadParameter, Option, Typer

from ..errors import SettingError
from . import quantities

OPTIONAL_VALUES = ("--midi",)  # the options whose value may be left out
HELP_OPTIONS = {"help_option_names": ["-h", "--help"]}


def _declare(info: Any) -> Any:
    return field(default=info.default, metadata={"typer": info})


def argument(metavar: str, text: str, default: object = None) -> Any:
    """Declare a positional argument with the help `text`. A default of `...` makes it required."""
    return _declare(Argument(default, metavar=metavar, help=text))


def flag(name: str, text: str, default: bool | None = False) -> Any:
    """Declare an option that takes no value."""
    return _declare(Option(default, name, help=text))


def option(name: str, metavar: str, text: str, *short: str, default: object = None) -> Any:
    """Declare an option with the help `text`. A default of `...` makes it required."""
    return _declare(Option(default, name, *short, metavar=metavar, help=text))


def parsed(name: str, metavar: str, text: str, parse: Callable[[str], object]) -> Any:
    """Declare an option whose value `parse` converts. A SettingError becomes a usage error."""

    def convert(given: str) -> object:
        try:
            return parse(given)
        except SettingError as error:
            raise BadParameter(str(error)) from None

    return _declare(Option(None, name, metavar=metavar, help=text, parser=convert))


def number_option(name: str, metavar: str, unit: quantities.Unit, text: str) -> Any:
    """Declare an option whose value is a number with an optional unit."""
    return parsed(name, metavar, text, lambda given: quantities.parse_quantity(given, unit))


def integer_option(name: str, metavar: str, unit: quantities.Unit, text: str) -> Any:
    """Declare an option whose value is an integer with an optional unit."""
    return parsed(name, metavar, text, lambda given: quantities.parse_integer(given, unit))


def choice_option(name: str, names: Collection[str], text: str) -> Any:
    """Declare an option whose value is one of `names`, which the help lists after `text`."""
    parse = functools.partial(quantities.parse_choice, names=names, noun=name.removeprefix("--"))
    return parsed(name, "NAME", f"{text} One of: {', '.join(names)}.", parse)


def build_app(target: Callable[..., Any], help_text: str) -> Typer:
    """Return a typer app with one command, which calls a function or constructs a dataclass.

    Each input of `target` is either a declared option or a dataclass that groups further inputs.
    Typer sees one flat list of options, and the groups are rebuilt from their values.
    """

    def command(**values: Any) -> Any:
        return _call(target, values)

    parameters = list(_flat_parameters(target))
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    app = Typer(add_completion=False, rich_markup_mode=None)
    app.command(help=help_text, context_settings=HELP_OPTIONS)(command)
    return app


def _inputs(target: Any) -> list[tuple[str, Any, Any]]:
    """Return the name, type and declaring field of each input of a dataclass or a function."""
    if is_dataclass(target):
        return [(each.name, each.type, each) for each in fields(target)]
    parameters = inspect.signature(target).parameters.values()
    return [(each.name, each.annotation, each.default) for each in parameters]


def _flat_parameters(target: Any) -> Iterator[inspect.Parameter]:
    """Yield a parameter in typer's form for each option of `target` and of its groups."""
    for name, kind, declared in _inputs(target):
        if is_dataclass(kind):
            yield from _flat_parameters(kind)
        else:
            info, keyword = declared.metadata["typer"], inspect.Parameter.KEYWORD_ONLY
            yield inspect.Parameter(name, keyword, default=info, annotation=kind)


def _call(target: Any, values: dict[str, Any]) -> Any:
    """Call `target` with those of the `values` that it declares, building its groups first."""
    arguments = {
        name: _call(kind, values) if is_dataclass(kind) else values[name]
        for name, kind, _ in _inputs(target)
    }
    return target(**arguments)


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


def expand_wildcards(files: list[Path], platform: str = sys.platform) -> list[Path]:
    """Expand * and ? on Windows, whose shells do not. A pattern that matches nothing is kept."""
    if platform != "win32":
        return files
    found: list[Path] = []
    for path in files:
        pattern = os.path.expanduser(path).replace("[", "[[]")  # brackets are literal on Windows
        found += [Path(name) for name in sorted(glob.glob(pattern))] or [path]
    return found


def shell_quote(word: str) -> str:
    """Quote a word for this platform's shell."""
    return subprocess.list2cmdline([word]) if sys.platform == "win32" else shlex.quote(word)


def fill_optional_values(words: list[str]) -> list[str]:
    """Give an empty value to each bare option in OPTIONAL_VALUES, as typer requires a value."""
    return [
        f"{word}=" if word in OPTIONAL_VALUES and following.startswith("-") else word
        for word, following in zip(words, [*words[1:], "-"], strict=False)
    ]
