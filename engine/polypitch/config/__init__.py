"""The options that the commands and the window share, and the settings stored between runs."""
