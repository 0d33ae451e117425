"""The driver process. Its arguments are the shared memory's handle and a call's timeout in s."""

import importlib
import sys

from . import Refusal
from .serving import serve


def call(name: str, *arguments: object) -> object:
    """Call a function of this package by a name such as "portaudio.devices"."""
    module, function = name.split(".")
    return getattr(importlib.import_module(f".{module}", __package__), function)(*arguments)


serve(call, Refusal, timeout_s=float(sys.argv[2]))
