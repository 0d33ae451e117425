"""Slow work that must hold up neither the analysis nor the window, as compiling would."""

import contextlib
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from ..engine import require_numba
from ..errors import PolypitchError
from ..methods.settings import NOMINAL_RATE
from ..methods.table import METHODS
from ..pipeline import AnalysisConfig, Pipeline, StreamFormat
from .worker import Worker

T = TypeVar("T")


def in_background(work: Callable[[], T]) -> Future[T]:
    """On a daemon thread, since a compiler or a frozen sound server may hold it for long."""
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, name="polypitch-background", daemon=True).start()
    return future


_compiling = {name: threading.Lock() for name in METHODS}


def build_with_worker(stream_format: StreamFormat, config: AnalysisConfig) -> Pipeline:
    """A pipeline, compiled by another process: numba would hold the GIL for most of a minute."""
    if not METHODS[config.method].in_core:
        require_numba(config.method)
        from ..dsp.jit import NotCached, from_cache_only

        with _compiling[config.method]:
            try:
                with from_cache_only():
                    return Pipeline(stream_format, config)
            except NotCached:
                with Worker() as child:
                    child.make(Pipeline, stream_format, config)
    return Pipeline(stream_format, config)


def precompile(method: str) -> None:
    """So that it is ready when it is first asked for. This process loads nothing of it."""
    with _compiling[method], contextlib.suppress(PolypitchError), Worker() as child:
        child.make(Pipeline, StreamFormat("", NOMINAL_RATE, 1), AnalysisConfig({"method": method}))
