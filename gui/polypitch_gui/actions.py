"""The window's commands, as Qt actions. The menus, the buttons and the F1 sheet all use them."""

import sys
from collections.abc import Callable
from functools import partial

from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu, QWidget

from polypitch.config.preferences import STAGE_LAYOUTS
from polypitch.live.outputs import FILE, MIDI, OSC, RECORDING

from . import desktop_entry, dialogs
from .bar import Toolbar
from .files import FileDialogs
from .icons import SIZE_PX, png_of, program_icon
from .key_sheet import KeySheet
from .model.controller import Controller
from .model.metering import next_in_cycle
from .model.state import PlaybackMode
from .panes import Panes
from .placement import Placement
from .views import VIEWS
from .widgets import Command, add_choices, errors_to_footer

Condition = Callable[[], bool]

SCROLL_STEP = 0.25  # as a fraction of the visible time span
ZOOM_STEP = 1.4
NOTHING_SAVED = "No audio arrived, so nothing is saved."
# The label for each value of `Choices.chord_style`.
CHORD_STYLE_TITLES = {
    "song": "As a chord chart",
    "simple": "Major and minor only",
    "exact": "Exact voicings",
}


class Actions:
    """Builds the menus and their actions, and keeps the check marks up to date."""

    def __init__(
        self,
        window: QWidget,
        controller: Controller,
        panes: Panes,
        bar: Toolbar,
        placement: Placement,
    ) -> None:
        self._window, self._controller, self._panes, self._bar = window, controller, panes, bar
        self._files, self._placement = FileDialogs(window, controller), placement
        # The actions that a button or another widget needs, by name.
        self.named: dict[str, QAction] = {}
        self._checkable: list[tuple[QAction, Condition]] = []
        self._add_play_menu(bar.menu.addMenu("Play"))
        self._add_view_menu(bar.menu.addMenu("View"))
        self._add_listen_menu(bar.menu.addMenu("Listen"))
        self._add_monitor_menu(bar.menu.addMenu("Monitor"))
        self._add_tuning_menu(bar.menu.addMenu("Tuning"))
        self._add_output_menu(bar.menu.addMenu("Send and save"))
        self._add(bar.menu, "Keys and mouse", "F1", lambda: KeySheet(window, bar.menu))
        if sys.platform == "linux":
            entry = self._add(bar.menu, "List among the applications", "", self._toggle_entry)
            entry.setCheckable(True)
            bar.menu.aboutToShow.connect(lambda: entry.setChecked(desktop_entry.is_installed()))
        self._add(bar.menu, "Quit", "Ctrl+Q", window.close)

    @property
    def is_held(self) -> bool:
        """Whether the view is still: playback is paused, or the live plots are scrolled back."""
        timeline = self._controller.transport.timeline
        scrolled = not timeline.following and timeline.is_live
        has_plots = VIEWS[self._panes.view].pane == "plots"
        return self._controller.transport.paused or (scrolled and has_plots)

    def refresh(self) -> None:
        """Update the check marks and the enabled states."""
        for action, is_on in self._checkable:
            action.setChecked(is_on())
        for name in ("loop", "hear"):
            self.named[name].setEnabled(self._controller.state.is_file)
        file = self._controller.selector.decoded_file
        self._track_menu.setEnabled(file is not None and len(file.tracks.titles) > 1)
        self.named["record_as"].setEnabled(RECORDING not in self._controller.outputs.threads)
        self.named["uncalibrate"].setEnabled(self._controller.metering.is_calibrated)
        # A view that cannot hold its picture has nothing to pause, unless a file is playing.
        self.named["play"].setEnabled("play" in self._bar.applicable_controls())

    def _add_play_menu(self, menu: QMenu) -> None:
        transport, add, named = self._controller.transport, partial(self._add, menu), self.named
        named["open"] = add("Open a file…", "O|Ctrl+O", self._files.open)
        add("Play the demo", "D", self._controller.selector.play_demo)
        named["play"] = add("Play or pause", "Space", lambda: transport.pause(not self.is_held))
        add("From the start, or look for inputs", "R|Home", self._controller.restart)
        named["loop"] = add(
            "Loop the selection", "Ctrl+L", transport.toggle_loop, lambda: transport.looping
        )
        named["hear"] = add("Hear the sound, the notes or both", "H", self._next_playback_mode)

    def _add_view_menu(self, menu: QMenu) -> None:
        controller, add = self._controller, partial(self._add, menu)
        for number, (name, info) in enumerate(VIEWS.items(), 1):
            keys = f"{number}|S" if info.full_screen else str(number)
            add(info.title, keys, partial(self._panes.show_view, name))
        add("Chords or voice on the stage", "V", self._next_stage_layout)
        add("Select nothing, or leave the full screen", "Esc", self._escape)
        self.named["full_screen"] = add(
            "Full screen", "F11", self._placement.toggle_full_screen, self._window.isFullScreen
        )
        self.named["duet_tracks"] = add(
            "Duet tracks under the roll", "", self._toggle_duet, lambda: self._panes.view == "both"
        )
        self.named["backdrop"] = add(
            "Spectrogram behind the roll",
            "K",
            lambda: controller.set_preferences(backdrop=not controller.preferences.backdrop),
            lambda: controller.preferences.backdrop,
        )
        menu.addSeparator()
        add("Scroll back", "Left", lambda: controller.transport.timeline.scroll(-SCROLL_STEP))
        add("Scroll on", "Right", lambda: controller.transport.timeline.scroll(SCROLL_STEP))
        add("Zoom in", "+|=", lambda: controller.transport.timeline.zoom(ZOOM_STEP))
        add("Zoom out", "-", lambda: controller.transport.timeline.zoom(1 / ZOOM_STEP))
        add("Show everything", "0", self._show_everything)
        add(
            "Colour by pan (stereo method)", "P", self._toggle_pan, lambda: controller.colour_by_pan
        )

    def _add_listen_menu(self, menu: QMenu) -> None:
        controller, bar, add = self._controller, self._bar, partial(self._add, menu)
        add("Input", "I", bar.inputs.showPopup)
        add("Channel", "C", bar.channels.showPopup)
        self._track_menu = menu.addMenu("Audio track")
        self._track_menu.aboutToShow.connect(self._fill_track_menu)
        add("Method", "M", bar.method_button.showMenu)
        add("Fewer or more notes", "N", bar.notes_button.showMenu)
        self._add_chord_style_menu(menu.addMenu("Chord names"))
        add("Low latency", "L", self._toggle_latency, lambda: controller.choices.low_latency)
        add("Duet ranges…", "G", lambda: dialogs.ranges_form(self._window, controller))
        add("Clear the clip lights", "X", controller.monitor.clear_clips)

    def _fill_track_menu(self) -> None:
        """List the audio tracks of the open file, and mark the one that is read."""
        selector = self._controller.selector
        self._track_menu.clear()
        if file := selector.decoded_file:
            tracks = [(f"Track {label}", n) for n, label in enumerate(file.tracks.labels, 1)]
            add_choices(self._track_menu, tracks, file.tracks.number, selector.choose_track)

    def _add_chord_style_menu(self, menu: QMenu) -> None:
        controller, group = self._controller, QActionGroup(menu)

        def add(style: str, title: str) -> None:
            choose = partial(controller.choose, chord_style=style)
            group.addAction(
                self._add(menu, title, "", choose, lambda: controller.choices.chord_style == style)
            )

        for style, title in CHORD_STYLE_TITLES.items():
            add(style, title)

    def _add_monitor_menu(self, menu: QMenu) -> None:
        metering, headphones = self._controller.metering, self._controller.run.headphones
        add, named = partial(self._add, menu), self.named

        def add_in_view(
            title: str, keys: str, run: Command, is_on: Condition | None = None
        ) -> QAction:
            """Add an action that first shows the monitor, so a stray key changes nothing unseen."""

            def show_and_run() -> None:
                if self._panes.view != "monitor":
                    self._panes.show_view("monitor")
                run()

            return add(title, keys, show_and_run, is_on)

        calibrate = partial(dialogs.calibration_form, self._window, self._controller)
        add_in_view("A, C or Z weighting", "Z", metering.next_weighting)
        add_in_view("Fast or slow", "J", metering.next_speed)
        named["reset"] = add_in_view("Reset Leq", "Q", self._controller.monitor.reset_leq)
        named["calibrate"] = add_in_view("Calibrate to dB SPL…", "B", calibrate)
        uncalibrate = partial(metering.calibrate, None)
        named["uncalibrate"] = add_in_view("Remove the calibration", "Shift+B", uncalibrate)
        named["hold"] = add_in_view(
            "Peak hold", "U", metering.toggle_hold, lambda: metering.holds_peaks
        )
        named["headphones"] = add(
            "Listen on headphones", "E", metering.toggle_headphones, lambda: headphones.is_on
        )
        # Each press changes the volume by 3 dB.
        add("Headphones quieter", "[", lambda: metering.set_volume(headphones.volume_db - 3))
        add("Headphones louder", "]", lambda: metering.set_volume(headphones.volume_db + 3))

    def _add_tuning_menu(self, menu: QMenu) -> None:
        add = partial(self._add, menu)
        form = partial(dialogs.tuning_form, self._window, self._controller, self._panes.restart)
        self.named["tuning"] = add("Tuning and strings…", "T", form)
        reference = self._controller.reference
        self.named["tone"] = add(
            "Reference tone",
            "A",
            lambda: reference.toggle_tone(self._controller.tuning),
            lambda: reference.tone is not None,
        )
        add("Reference tone up", "Up", lambda: self._step_tone(1))
        add("Reference tone down", "Down", lambda: self._step_tone(-1))

    def _add_output_menu(self, menu: QMenu) -> None:
        controller, named = self._controller, self.named
        add, add_output = partial(self._add, menu), partial(self._add_output, menu)
        midi_form = partial(dialogs.midi_form, self._window, controller)
        named["midi"] = add_output("Send MIDI…", "Ctrl+M", MIDI, midi_form)
        title = "Show on phones, or as an overlay…"
        named["phones"] = add(title, "W", self._show_phones, lambda: bool(controller.web))
        add_output("Send OSC…", "Ctrl+K", OSC, partial(dialogs.osc_form, self._window, controller))
        named["record"] = add_output("Record the input", "Ctrl+R", RECORDING, self._files.record)
        named["record_as"] = add("Record the input as…", "Ctrl+Shift+R", self._files.record_as)
        add_output("Save the analysis from now on…", "Ctrl+S", FILE, self._files.save_from_now)
        named["export"] = add("Export the take or the selection…", "Ctrl+E", self._export)

    def _add(
        self, menu: QMenu, title: str, keys: str, run: Command, is_on: Condition | None = None
    ) -> QAction:
        """Add an action to `menu` and to the window, and return it.

        `keys` holds the shortcuts, separated by "|". With `is_on`, the action has a check mark.
        """

        def on_triggered() -> None:
            with errors_to_footer(self._controller):
                run()
            self.refresh()

        action = menu.addAction(title)
        if keys:
            action.setShortcuts([QKeySequence(key) for key in keys.split("|")])
            key = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
            action.setToolTip(f"{title.rstrip('…')} ({key})")
        action.triggered.connect(on_triggered)
        self._window.addAction(action)
        if is_on:
            action.setCheckable(True)
            self._checkable.append((action, is_on))
        return action

    def _add_output(self, menu: QMenu, title: str, keys: str, name: str, start: Command) -> QAction:
        """Add an action that stops the output `name` if it is running, and else calls `start`."""
        outputs = self._controller.outputs

        def toggle() -> None:
            if thread := outputs.threads.get(name):
                outputs.stop(name)
                message = thread.problem or self._stopped_message(name)
                self._controller.notify(message, is_fault=bool(thread.problem))
            else:
                start()

        return self._add(menu, title, keys, toggle, lambda: name in outputs.threads)

    def _stopped_message(self, name: str) -> str:
        file, recorder = self._controller.outputs.file, self._controller.outputs.recorder
        if name == FILE and file:
            return f'Saved "{file.path}".' if file.is_open else NOTHING_SAVED
        if name == RECORDING and recorder:
            return f'Saved "{recorder.path}".' if recorder.seconds else NOTHING_SAVED
        return f"The {name} output has ended."

    def _show_phones(self) -> None:
        from .phones import PhonesDialog

        PhonesDialog(self._window, self._controller)

    def _export(self) -> None:
        self._files.export("intonation" if self._panes.view == "intonation" else "midi")

    def _escape(self) -> None:
        if VIEWS[self._panes.view].full_screen:
            self._panes.leave_stage()
        elif self._controller.transport.timeline.selection_s:
            self._controller.transport.deselect()
        elif self._window.isFullScreen():
            self._placement.toggle_full_screen()

    def _toggle_duet(self) -> None:
        self._panes.show_view("roll" if self._panes.view == "both" else "both")

    def _toggle_entry(self) -> None:
        if desktop_entry.is_installed():
            desktop_entry.remove()
        else:
            desktop_entry.install(png_of(program_icon().pixmap(SIZE_PX)))
            self._controller.notify("polypitch is now in the applications menu.", is_fault=False)

    def _next_stage_layout(self) -> None:
        layout = next_in_cycle(self._controller.preferences.stage_layout, STAGE_LAYOUTS)
        self._controller.set_preferences(stage_layout=layout)
        self._panes.show_view("stage")

    def _next_playback_mode(self) -> None:
        transport = self._controller.transport
        transport.playback_mode = next_in_cycle(transport.playback_mode, PlaybackMode)

    def _show_everything(self) -> None:
        timeline = self._controller.transport.timeline
        timeline.zoom(timeline.span_s / max(timeline.length_s or timeline.head_s, 1))

    def _toggle_pan(self) -> None:
        self._controller.colour_by_pan = not self._controller.colour_by_pan

    def _toggle_latency(self) -> None:
        self._controller.choose(low_latency=not self._controller.choices.low_latency)

    def _step_tone(self, step: int) -> None:
        """Move the reference tone, and with it the tuner's lock if there is one."""
        controller = self._controller
        if tone := controller.reference.tone:
            tone.step(step, controller.strings)
            if controller.locked_key is not None:
                controller.lock(tone.key)
                self._panes.restart()
