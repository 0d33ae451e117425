"""The command line. Each command imports what it needs only when it runs, to start quickly."""


def main() -> None:
    from ..system.process import run
    from .commands import app

    run(app, "polypitch")
