"""The table of views, which the command line, the toolbar and the number keys all use."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ViewInfo:
    """Describes one view. Several views may share a pane."""

    title: str
    pane: str  # the module in this package whose class `Pane` draws the view
    full_screen: bool = False
    warns: bool = (
        True  # whether the footer shows the monitor's warnings, or leaves them to the view
    )


VIEWS = {
    "both": ViewInfo("Roll + duet", "plots"),
    "roll": ViewInfo("Piano roll", "plots"),
    "duet": ViewInfo("Duet", "plots"),
    "tuner": ViewInfo("Tuner", "tuner"),
    "stage": ViewInfo("Stage", "stage", full_screen=True, warns=False),
    "monitor": ViewInfo("Monitor", "monitor", warns=False),
    "intonation": ViewInfo("Intonation", "intonation"),
    "piano": ViewInfo("Piano", "piano"),
}
