"""The tuner: one note to a tenth of a cent, or with `targets` every string of a strum."""

from ...settings import Settings
from ..base import Method
from .single import SingleNote
from .strum import Strum


def Estimator(settings: Settings) -> Method:
    return Strum(settings) if "targets" in settings.extras else SingleNote(settings)
