"""The command line. To start quickly, it imports a command's module only when that command runs."""


def main() -> None:
    from ..system.process import run
    from .commands import app

    run(app, "polypitch")
