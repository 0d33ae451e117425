"""Everything that can be done in the window. The menu, the buttons and the F1 sheet all read it."""

from collections.abc import Callable
from functools import partial

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu, QWidget

from polypitch.devices.reference_tone import ReferenceTone
from polypitch.errors import PolypitchError
from polypitch.live.outputs import FILE, MIDI, OSC, RECORDING

from . import dialogs
from .bar import Bar
from .files import Files
from .key_sheet import KeySheet
from .model.controller import Controller
from .model.state import Hear
from .monitor_forms import calibration_form
from .panes import Panes
from .views import VIEWS

Is = Callable[[], bool]


class Actions:
    def __init__(self, window: QWidget, controller: Controller, panes: Panes, bar: Bar) -> None:
        self._window, self._controller, self._panes, self._bar = window, controller, panes, bar
        self._files = Files(window, controller)
        self.tone: ReferenceTone | None = None
        self.named: dict[str, QAction] = {}
        self._switches: list[tuple[QAction, Is]] = []
        self._add_playing(bar.menu.addMenu("Play"))
        self._add_views(bar.menu.addMenu("View"))
        self._add_listening(bar.menu.addMenu("Listen"))
        self._add_monitor(bar.menu.addMenu("Monitor"))
        self._add_tuning(bar.menu.addMenu("Tuning"))
        self._add_outputs(bar.menu.addMenu("Send and save"))
        self._add(bar.menu, "Keys and mouse", "F1", lambda: KeySheet(window, bar.menu))
        self._add(bar.menu, "Quit", "Ctrl+Q", window.close)

    @property
    def is_held(self) -> bool:
        """Whether the view stands still: by a pause, or as the live plots were scrolled back."""
        timeline = self._controller.transport.timeline
        scrolled = not timeline.following and timeline.length_s is None
        return self._controller.transport.paused or (scrolled and self._has_plots())

    def refresh(self) -> None:
        for action, is_on in self._switches:
            action.setChecked(is_on())
        for name in ("loop", "hear"):
            self.named[name].setEnabled(self._controller.state.is_file)
        self.named["uncalibrate"].setEnabled(self._controller.metering.is_calibrated)
        if self.tone:
            self.tone.tuning = self._controller.tuning

    def _add_playing(self, menu: QMenu) -> None:
        controller, transport = self._controller, self._controller.transport
        add = partial(self._add, menu)
        self.named["open"] = add("Open a file…", "O|Ctrl+O", self._files.open)
        add("Play the demo", "D", controller.selector.play_demo)
        self.named["play"] = add(
            "Play or pause", "Space", lambda: transport.pause(not self.is_held)
        )
        add("From the start, or look for inputs", "R|Home", controller.restart)
        self.named["loop"] = add(
            "Loop the selection", "Ctrl+L", transport.toggle_loop, lambda: transport.looping
        )
        self.named["hear"] = add("Hear the sound, the notes or both", "H", self._hear_next)

    def _add_views(self, menu: QMenu) -> None:
        controller, add = self._controller, partial(self._add, menu)
        for number, (name, info) in enumerate(VIEWS.items(), 1):
            keys = f"{number}|S" if info.full_screen else str(number)
            add(info.title, keys, partial(self._panes.show_view, name))
        add("Leave the stage, or select nothing", "Esc", self._escape)
        menu.addSeparator()
        add("Scroll back", "Left", lambda: controller.transport.timeline.scroll(-0.25))
        add("Scroll on", "Right", lambda: controller.transport.timeline.scroll(0.25))
        add("Zoom in", "+|=", lambda: controller.transport.timeline.zoom(1.4))
        add("Zoom out", "-", lambda: controller.transport.timeline.zoom(1 / 1.4))
        add("Show everything", "0", self._show_everything)
        add(
            "Colour by pan (stereo method)", "P", self._toggle_pan, lambda: controller.colour_by_pan
        )

    def _add_listening(self, menu: QMenu) -> None:
        controller, bar, add = self._controller, self._bar, partial(self._add, menu)
        add("Input", "I", bar.inputs.showPopup)
        add("Channel", "C", bar.channels.showPopup)
        add("Method", "M", bar.methods.showPopup)
        add("Fewer or more notes", "N", bar.notes_button.showMenu)
        add("Low latency", "L", self._toggle_latency, lambda: controller.choices.low_latency)
        add("Duet ranges…", "G", lambda: dialogs.ranges_form(self._window, controller))
        add("Clear the clip lights", "X", controller.monitor.clear_clips)

    def _add_monitor(self, menu: QMenu) -> None:
        metering, phones = self._controller.metering, self._controller.run.headphones

        def add(
            name: str, title: str, keys: str, do: Callable[[], object], is_on: Is | None = None
        ) -> None:
            self.named[name] = self._add(menu, title, keys, do, is_on)
            self.named[name].setObjectName(name)  # by which the view finds it

        def shown(do: Callable[[], object]) -> Callable[[], None]:
            """Or a slip of the hand in another view would change it unseen."""

            def show_and_do() -> None:
                if self._panes.view != "monitor":
                    self._panes.show_view("monitor")
                do()

            return show_and_do

        calibrate = partial(calibration_form, self._window, self._controller)
        add("weighting", "A, C or Z weighting", "Z", shown(metering.next_weighting))
        add("speed", "Fast or slow", "J", shown(metering.next_speed))
        add("reset", "Reset Leq", "Q", shown(self._controller.monitor.reset_leq))
        add("calibrate", "Calibrate to dB SPL…", "B", shown(calibrate))
        add("uncalibrate", "Remove the calibration", "Shift+B", shown(metering.uncalibrate))
        add("hold", "Peak hold", "U", shown(metering.toggle_hold), lambda: metering.holds_peaks)
        add("freeze", "Freeze", "F", shown(metering.toggle_freeze), lambda: metering.is_frozen)
        add("headphones", "Listen on headphones", "E", metering.toggle_phones, lambda: phones.is_on)
        add("quieter", "Headphones quieter", "[", lambda: metering.set_volume(phones.volume_db - 3))
        add("louder", "Headphones louder", "]", lambda: metering.set_volume(phones.volume_db + 3))

    def _add_tuning(self, menu: QMenu) -> None:
        add = partial(self._add, menu)
        form = partial(dialogs.tuning_form, self._window, self._controller, self._panes.restart)
        self.named["tuning"] = add("Tuning and strings…", "T", form)
        add("Reference tone", "A", self._toggle_tone, lambda: self.tone is not None)
        add("Reference tone up", "Up", lambda: self._move_tone(1))
        add("Reference tone down", "Down", lambda: self._move_tone(-1))

    def _add_outputs(self, menu: QMenu) -> None:
        window, controller, add = self._window, self._controller, partial(self._add_output, menu)
        self.named["midi"] = add(
            "Send MIDI…", "Ctrl+M", MIDI, lambda: dialogs.midi_form(window, controller)
        )
        self.named["phones"] = self._add(
            menu,
            "Show on phones, or as an overlay…",
            "W",
            self._phones,
            lambda: bool(controller.web),
        )
        add("Send OSC…", "Ctrl+K", OSC, lambda: dialogs.osc_form(window, controller))
        self.named["record"] = add("Record the input…", "Ctrl+R", RECORDING, self._files.record)
        add("Save the analysis from now on…", "Ctrl+S", FILE, self._files.save_from_now)
        self.named["export"] = self._add(
            menu, "Export the take or the selection…", "Ctrl+E", self._export
        )

    def _add(
        self, menu: QMenu, title: str, keys: str, do: Callable[[], object], is_on: Is | None = None
    ) -> QAction:
        def guarded() -> None:
            try:
                do()
            except PolypitchError as error:
                self._controller.notify(str(error))
            self.refresh()

        action = menu.addAction(title)
        action.setShortcuts([QKeySequence(key) for key in keys.split("|")])
        key = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
        action.setToolTip(f"{title.rstrip('…')} ({key})")
        action.triggered.connect(guarded)
        self._window.addAction(action)
        if is_on:
            action.setCheckable(True)
            self._switches.append((action, is_on))
        return action

    def _add_output(
        self, menu: QMenu, title: str, keys: str, name: str, start: Callable[[], object]
    ) -> QAction:
        outputs = self._controller.outputs

        def toggle() -> None:
            if output_thread := outputs.threads.get(name):
                outputs.stop(name)
                file, recorder, done = outputs.file, outputs.recorder, None
                if name == FILE and file:
                    done = f'Saved "{file.path}".' if file.has_begun else "Nothing came to save."
                elif name == RECORDING and recorder:
                    done = (
                        f'Saved "{recorder.path}".'
                        if recorder.seconds
                        else "Nothing came to record."
                    )
                self._controller.notify(
                    output_thread.problem or done or f"The {name} output has ended.",
                    bool(output_thread.problem),
                )
            else:
                start()

        return self._add(menu, title, keys, toggle, lambda: name in outputs.threads)

    def _phones(self) -> None:
        from .phones import Phones

        Phones(self._window, self._controller)

    def _has_plots(self) -> bool:
        return VIEWS[self._panes.view].pane == "plots"

    def _export(self) -> None:
        self._files.export("intonation" if self._panes.view == "intonation" else "midi")

    def _escape(self) -> None:
        if VIEWS[self._panes.view].full_screen:
            self._panes.leave_stage()
        else:
            self._controller.transport.timeline.selection_s = None

    def _hear_next(self) -> None:
        transport, ways = self._controller.transport, list(Hear)
        transport.hear = ways[(ways.index(transport.hear) + 1) % len(ways)]

    def _show_everything(self) -> None:
        timeline = self._controller.transport.timeline
        timeline.zoom(timeline.span_s / max(timeline.length_s or timeline.head_s, 1))

    def _toggle_pan(self) -> None:
        self._controller.colour_by_pan = not self._controller.colour_by_pan

    def _toggle_latency(self) -> None:
        self._controller.choose(low_latency=not self._controller.choices.low_latency)

    def _toggle_tone(self) -> None:
        if self.tone:
            self.tone.close()
            self.tone = None
        else:
            self.tone = ReferenceTone(self._controller.tuning)

    def _move_tone(self, step: int) -> None:
        if self.tone:
            self.tone.step(step, self._controller.strings)
