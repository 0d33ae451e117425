"""The tuner: it measures one note to a tenth of a cent, or with `targets` each string of a strum.

Start at `single_note.py` for one note, and at `strum.py` for a strum. Their inner loops are in
C, in native/tuner/, so the tuner needs no numba and starts at once.
"""

from ...errors import SettingError
from ..base import Method
from ..settings import Settings
from .single_note import SingleNote
from .strum import Strum


def Estimator(settings: Settings) -> Method:
    if "targets" in settings.extras and "note" in settings.extras:
        raise SettingError("The tuner reads one note or a strum. Give note or targets, not both.")
    return Strum(settings) if "targets" in settings.extras else SingleNote(settings)
