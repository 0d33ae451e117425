"""`polypitch-gui`: its arguments, and the life of the Qt application."""

import os
import re
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from polypitch.config.options import (
    AnalysisOptions,
    LiveOutputOptions,
    MidiOptions,
    SourceOptions,
    TunerOptions,
    TuningOptions,
    WebOptions,
)
from polypitch.errors import PolypitchError, SettingError
from polypitch.parsing.flags import grouped, one_of
from polypitch.parsing.quantities import plain
from polypitch.system.process import leave, on_stop_signals, run, say
from polypitch.system.remedies import REMEDIES

from .model.request import Request
from .views import VIEWS

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)


@app.command(context_settings={"help_option_names": ["-h", "--help"]})
@grouped
def read_request(
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]", help="Else the input.")] = None,
    view: Annotated[str | None, one_of("--view", VIEWS)] = None,
    screenshot: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Save a picture at the end.")
    ] = None,
    size: Annotated[str, typer.Option(metavar="WxH", help="The window's size.")] = "1280x720",
    *,
    source: SourceOptions,
    analysis_options: AnalysisOptions,
    tuner_options: TunerOptions,
    tuning_options: TuningOptions,
    output_options: LiveOutputOptions,
    web_options: WebOptions,
    style: MidiOptions,
) -> Request:
    """The piano roll, duet tracks, tuner, stage display and monitor. F1 lists the keys."""
    source.check_beside(file)
    groups = (
        source,
        analysis_options,
        tuner_options,
        tuning_options,
        output_options,
        web_options,
        style,
    )
    return Request(file, view, screenshot, _parse_size(size), *groups)


def request_from(words: list[str]) -> Request:
    command = typer.main.get_command(app)
    request: Request = command.invoke(command.make_context("polypitch-gui", words))
    return request


def _parse_size(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,5}) ?[x×*,] ?(\d{1,5}) ?(?:px)?", plain(text))
    if not match or not all(200 <= int(side) <= 16_000 for side in match.groups()):
        raise SettingError(f'"{text}" is not a size. Write it like 1920x1080.')
    return int(match[1]), int(match[2])


def start_qt(unattended: bool) -> Any:
    places = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(map(os.environ.get, places)):
        if not unattended:
            raise PolypitchError("There is no display. In a terminal, use: polypitch listen")
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    try:
        from PySide6 import QtCore, QtWidgets
    except ImportError as error:
        raise PolypitchError(f"Qt cannot load ({error}). {REMEDIES.qt_library}") from None

    def on_message(kind: QtCore.QtMsgType, _: object, text: str) -> None:
        if kind == QtCore.QtMsgType.QtFatalMsg:  # Qt would abort
            say(f"Qt cannot open the display. {REMEDIES.qt_display}")
            leave(1)

    QtCore.qInstallMessageHandler(on_message)
    application = QtWidgets.QApplication(["polypitch"])
    QtCore.qInstallMessageHandler(None)
    sys.setswitchinterval(0.0002)  # so that drawing never holds up analysis for long
    return application


def _open_window(request: Request) -> int:
    from polypitch.files.safe_write import check_writable

    from .model.controller import Controller

    if picture := request.screenshot:
        if picture.suffix.lower() != ".png":
            raise SettingError(f'Screenshots are PNG files. Name it "{picture.stem}.png".')
        check_writable(picture)
    controller = Controller(request)
    try:
        application = start_qt(unattended=bool(picture))
        from PySide6.QtCore import QTimer

        on_stop_signals(lambda _: QTimer.singleShot(0, application.exit))
        if not picture:  # the window takes a second to load, and no sound need wait for that
            controller.start()
        from .window import Window

        window = Window(controller)
        window.resize(*request.size)
        window.start()
        if picture:
            controller.start()
        application.exec()
        for export in controller.histories.exports:
            say(f'The export of "{export.target}" was not finished, and is left out.')
    finally:
        controller.close()
    for problem in controller.outputs.problems:
        say(problem)
    if request.output_options.stats:
        controller.run.print_stats(**window.frame_rate.summary())
    if window.failure:
        raise window.failure
    return 0


def main() -> None:
    run(app, "polypitch-gui", _open_window)
