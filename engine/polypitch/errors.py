"""The failures that users can cause. Each message is one line: the cause and the way out."""


class PolypitchError(Exception):
    """Bad input, or a device or file that cannot be used."""


class SettingError(PolypitchError, ValueError):
    """A setting that cannot be honoured."""
