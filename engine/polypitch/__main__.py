"""Runs the command line for `python -m polypitch`."""

from .cli import main

main()
