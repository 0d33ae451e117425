"""The base class of every output."""

from abc import ABC, abstractmethod

from ..music.tuning import Tuning
from ..pipeline import Result

VERSION = 1  # the version of the exported formats


class Output(ABC):
    """A destination for the results of one pipeline, which arrive in order of time."""

    def __init__(self, tuning: Tuning) -> None:
        self.tuning = tuning  # the owner may replace this between results

    @abstractmethod
    def write(self, result: Result) -> None:
        """Handle the next result. An output that streams to a file must also flush that file."""

    def close(self) -> None:  # noqa: B027
        """Write whatever had to wait for the last result, and release any resources."""
