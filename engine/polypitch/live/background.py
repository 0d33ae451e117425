"""Slow work that must hold up neither the analysis nor the window, as compiling would."""

import contextlib
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from ..engine import require_numba
from ..errors import PolypitchError
from ..methods.settings import ANY_RATE
from ..methods.table import METHODS, USUAL_METHOD
from ..pipeline import Layout, Pipeline, Recipe
from .worker import Child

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


def method_of(recipe: Recipe) -> str:
    return str(recipe.settings.get("method", USUAL_METHOD))


_compiling = {name: threading.Lock() for name in METHODS}


def build_aside(layout: Layout, recipe: Recipe) -> Pipeline:
    """A pipeline, compiled by another process: numba would hold the GIL for most of a minute."""
    if not METHODS[method_of(recipe)].in_core:
        require_numba(method_of(recipe))
        from ..dsp.jit import NotCached, from_cache_only

        with _compiling[method_of(recipe)]:
            try:
                with from_cache_only():
                    return Pipeline(layout, recipe)
            except NotCached:
                with Child() as child:
                    child.make(Pipeline, layout, recipe)
    return Pipeline(layout, recipe)


def precompile(method: str) -> None:
    """So that it is ready when it is first asked for. This process loads nothing of it."""
    with _compiling[method], contextlib.suppress(PolypitchError), Child() as child:
        child.make(Pipeline, Layout("", ANY_RATE, 1), Recipe({"method": method}))
