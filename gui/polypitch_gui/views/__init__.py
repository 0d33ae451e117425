"""The table of views. The command line, the bar and the number keys all read it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ViewInfo:
    title: str
    panes: tuple[str, ...]  # modules, each with a class `Pane`, from the top down
    full_screen: bool = False
    warns: bool = True  # whether the monitor's warnings are laid over it


VIEWS = {
    "both": ViewInfo("Roll + duet", ("roll", "duet")),
    "roll": ViewInfo("Piano roll", ("roll",)),
    "duet": ViewInfo("Duet", ("duet",)),
    "tuner": ViewInfo("Tuner", ("tuner",)),
    "stage": ViewInfo("Stage", ("stage",), full_screen=True, warns=False),
    "monitor": ViewInfo("Monitor", ("monitor",), warns=False),
}
