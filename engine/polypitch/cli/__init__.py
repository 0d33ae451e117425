"""The command line. Each command imports what it needs only when it runs, to start quickly."""


def main() -> None:
    from .commands import app
    from .process import run

    run(app, "polypitch")
