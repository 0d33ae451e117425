"""Asking for files: one to open, to record into, to save into or to export."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QToolButton, QWidget

from polypitch.errors import PolypitchError
from polypitch.files.safe_write import AUDIO_ENDINGS, check_writable
from polypitch.live.recorder import free_name
from polypitch.outputs.formats import FORMATS, Format
from polypitch.readouts.piano import check_target

from .icons import sign
from .model.controller import Controller

KINDS = {
    f"{title} (*{FORMATS[name].endings[0]})": name
    for name, title in (
        ("midi", "MIDI"),
        ("notes", "Notes, as CSV"),
        ("csv", "Pitches of each frame, as CSV"),
        ("chords", "Chords"),
        ("png", "Picture"),
        ("intonation", "Intonation report"),
        ("jsonl", "JSON lines"),
        ("mirex", "MIREX"),
    )
}
AUDIO = f"Audio ({' '.join(f'*{e} *{e.upper()}' for e in AUDIO_ENDINGS)})"


class Files:
    """No dialog blocks, so the music and the picture go on behind it."""

    def __init__(self, parent: QWidget, controller: Controller) -> None:
        self._parent, self._controller = parent, controller
        file = controller.request.file
        self._folder = file.absolute().parent if file else Path.cwd()

    def open(self) -> None:
        kinds = [AUDIO, "All files (*)"]
        self._ask(
            "Open audio", None, kinds, lambda path, _: self._controller.selector.open_file(path)
        )

    def record(self) -> None:
        """A recording replaces nothing: a name that is taken gets a number."""

        def start(path: Path, _: str) -> None:
            path = free_name(path if path.suffix.lower() == ".wav" else Path(f"{path}.wav"))
            self._controller.outputs.start_recording(path)
            self._controller.notify(f'Recording into "{path}".', is_fault=False)

        self._ask(
            "Record the input", free_name(self._folder / "take.wav").name, ["WAV (*.wav)"], start
        )

    def save_from_now(self) -> None:
        self._ask_format(
            "Save from now on", "live", check_writable, self._controller.outputs.start_file
        )

    def export(self, kind: str = "midi") -> None:
        controller, histories = self._controller, self._controller.histories
        histories.check_export()
        selection_s = controller.transport.timeline.selection_s
        what = (
            "the selection"
            if selection_s
            else "the file"
            if histories.decoded_file
            else "what was played"
        )

        def start(path: Path, form: Format) -> None:
            histories.export(path, form, selection_s, controller.tuning)

        stem = histories.decoded_file.path.stem if histories.decoded_file else "played"
        self._ask_format(f"Export {what}", stem, histories.check_export, start, kind)

    def save_stretch(self, save: Callable[[Path], None]) -> None:
        def chosen(path: Path, _: str) -> None:
            if path.suffix.lower() not in (".json", *AUDIO_ENDINGS):
                path = Path(f"{path}.json")
            check_target(path)
            self._confirm(path, lambda: save(path)) if path.is_file() else save(path)

        self._ask("Save the piano's tuning", "piano.json", ["Stretch (*.json)"], chosen)

    def _ask_format(
        self,
        title: str,
        stem: str,
        check: Callable[[Path], None],
        start: Callable[[Path, Format], None],
        first: str = "midi",
    ) -> None:
        def chosen(path: Path, kind: str) -> None:
            name, ending = KINDS[kind], FORMATS[KINDS[kind]].endings[0]
            if not any(path.name.lower().endswith(form.endings) for form in FORMATS.values()):
                check(path) if path.suffix.lower() in AUDIO_ENDINGS else None
                path = Path(f"{path}{ending}")
            # A typed ending decides, unless it is the plain .csv of the kind that is chosen.
            is_plain = path.suffixes[-1:] == [Path(f"x{ending}").suffix] and not any(
                path.name.lower().endswith(FORMATS[other].endings)
                for other in ("notes", "intonation")
            )
            form = self._controller.request.style.format_of(path, name if is_plain else None)
            check(path)  # first, so that nobody agrees to what is then refused
            if path.is_file():
                self._confirm(path, lambda: start(path, form))
            else:
                start(path, form)

        self._ask(title, stem, sorted(KINDS, key=lambda kind: KINDS[kind] != first), chosen)

    def _ask(
        self, title: str, name: str | None, kinds: list[str], chosen: Callable[[Path, str], None]
    ) -> None:
        """With a `name`, for a file to write."""
        dialog = QFileDialog(self._parent, title, str(self._folder))
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.setNameFilters(kinds)
        if name:
            dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
            dialog.setOption(QFileDialog.Option.DontConfirmOverwrite)
            dialog.selectFile(name)
        else:
            dialog.setFileMode(QFileDialog.FileMode.ExistingFile)

        def history(path: str) -> None:
            self._folder = Path(path).parent
            kind = dialog.selectedNameFilter()
            self._guarded(lambda: chosen(Path(path), kind if kind in kinds else kinds[0]))

        dialog.fileSelected.connect(history)
        dialog.open()
        for name in ("back", "forward", "toParent"):  # Qt's own arrows are black
            if arrow := dialog.findChild(QToolButton, f"{name}Button"):
                arrow.setIcon(sign(name))

    def _confirm(self, path: Path, start: Callable[[], None]) -> None:
        buttons = QMessageBox.StandardButton
        text = f'"{path.name}" exists. Replace it?'
        box = QMessageBox(QMessageBox.Icon.Question, "Replace", text, buttons.Cancel, self._parent)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        replace = box.addButton("Replace", QMessageBox.ButtonRole.AcceptRole)
        replace.clicked.connect(lambda: self._guarded(start))
        box.open()

    def _guarded(self, work: Callable[[], None]) -> None:
        try:
            work()
        except PolypitchError as error:
            self._controller.notify(str(error))
