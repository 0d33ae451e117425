"""The base class of every output."""

from abc import ABC, abstractmethod

from ..music.tuning import Tuning
from ..pipeline import Result

VERSION = 1  # of the exported formats


class Output(ABC):
    def __init__(self, tuning: Tuning) -> None:
        self.tuning = tuning  # may be replaced while it runs

    @abstractmethod
    def write(self, result: Result) -> None: ...

    def close(self) -> None:  # noqa: B027
        """Write what can only be written last."""
