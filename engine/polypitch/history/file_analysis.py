"""A whole tape analysed by one lane, in a process of its own."""

import threading

from polypitch_native.binding import Floats

from ..errors import PolypitchError
from ..files.decoded_file import Tape
from ..live.worker import Child
from ..music.tuning import Tuning
from ..pipeline import Layout, Pipeline, Recipe
from .history import Take
from .writer import Scribe

PIECE_S = 2.0


class Analyst:
    """The other process's side."""

    def __init__(self, layout: Layout, recipe: Recipe, tuning: Tuning, with_chords: bool) -> None:
        self._pipeline, self._scribe = Pipeline(layout, recipe), Scribe(with_chords)
        self._tuning = tuning

    def hear(self, block: Floats | None) -> Take:
        """What this block adds. None is the end."""
        self._scribe.take = Take()
        if result := self._pipeline.finish() if block is None else self._pipeline.process(block):
            self._scribe.write(result, self._tuning)
        return self._scribe.take


class Study:
    """`take` grows while it works."""

    def __init__(self, tape: Tape, recipe: Recipe, tuning: Tuning, with_chords: bool) -> None:
        self.tape, self.recipe, self.tuning = tape, recipe, tuning
        self.take, self.heard_s = Take(), 0.0
        self.error: PolypitchError | None = None
        self.done = threading.Event()
        self._child = Child()
        threading.Thread(
            target=self._run, args=(with_chords,), name="polypitch-study", daemon=True
        ).start()

    @property
    def share(self) -> float:
        return 1.0 if self.done.is_set() else min(self.heard_s / self.tape.seconds, 1.0)

    def close(self) -> None:
        self._child.kill()

    def _run(self, with_chords: bool) -> None:
        layout = self.tape.layout
        try:
            with self._child as child:
                child.make(Analyst, layout, self.recipe, self.tuning, with_chords)
                for block in self.tape.blocks(round(PIECE_S * layout.sample_rate)):
                    self.take.append(child.call("hear", block))
                    self.heard_s += len(block) / layout.sample_rate
                self.take.append(child.call("hear", None))
        except PolypitchError as error:
            self.error = error
        except Exception as error:  # or a part would pass for the whole
            self.error = PolypitchError(f"The analysis failed ({error!r}). Open the file again.")
        finally:
            self.done.set()
