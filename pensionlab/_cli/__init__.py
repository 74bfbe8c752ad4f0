"""The ``pensionlab`` command."""

import argparse
import io
import sys
from collections.abc import Sequence
from importlib.metadata import version
from typing import NoReturn

from pensionlab._cli import fit, reproduce

_COMMANDS = (reproduce, fit)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see '{self.prog} --help')")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Bad input prints one line and returns 2."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name may not fit the console
    parser = _Parser(prog="pensionlab", description="Four pension papers, recomputed.")
    parser.add_argument("--version", action="version", version=version("pensionlab"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for command in _COMMANDS:
        command.add_parser(commands)
    try:
        arguments = parser.parse_args(argv)
        arguments.run(arguments)
    except (ValueError, OSError) as error:
        line = "".join(letter if letter.isprintable() else " " for letter in str(error))
        print("pensionlab: error:", line, file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0
