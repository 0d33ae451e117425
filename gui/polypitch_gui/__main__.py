"""The entry point of `python -m polypitch_gui`."""

from .app import main

main()
