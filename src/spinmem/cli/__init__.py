"""The command line. Each command is a module with `configure(parser)` and `run(arguments)`."""

import argparse
import atexit
import gc
import importlib
import os
import re
import sys
from collections.abc import Sequence

from spinmem import __version__
from spinmem.errors import SpinmemError
from spinmem.files.surroundings import expanded, settle
from spinmem.keywords import on_the_command_line

_COMMANDS = {
    "simulate": "predict what a device will do, and what limits it",
    "example": "list the example sequences, or print one to start from",
    "spectrum": "show the steady response, the cooperativity and the port that would match",
    "sweep": "simulate a device over a grid of values",
    "optimize": "find the values that give the best qubit fidelity or efficiency",
    "fit-line": "turn a measured spectrum into a `line:` block",
    "fit-cavity": "turn a network analyser's trace or map into `cavity:` and `ensemble:` blocks",
    "fit-echo": "turn measured echoes into T2, T1, or any fitted keys of a device",
    "reproduce": "reproduce the paper into a folder",
}


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:
        # Collecting numba's objects on the way out would take a third of a quick command's time.
        atexit.register(gc.freeze)
        argv = sys.argv[1:]
    settle()
    argv = [*map(_with_home, argv)]
    parser = argparse.ArgumentParser(prog="spinmem", description="Spin-ensemble quantum memories.")
    parser.add_argument("--version", action="version", version=f"spinmem {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in _COMMANDS.items():
        sentence = f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(name, help=summary, description=sentence)
        if name in argv[:1]:
            # Only the command that runs is imported, and it imports the numerics inside `run`.
            module = importlib.import_module(f"spinmem.cli.{name.replace('-', '_')}")
            module.configure(command)
            command.set_defaults(run=module.run)
    # `reproduce FOLDER --cores 2 fig5` has an option between its positional arguments.
    if argv and argv[0] in _COMMANDS:
        arguments = commands.choices[argv[0]].parse_intermixed_args(argv[1:])
    else:
        arguments = parser.parse_args(argv)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        with on_the_command_line():
            status = arguments.run(arguments) or 0
        sys.stdout.flush()
    except SpinmemError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # The reader has gone, as `head` does.
        _abandon_stdout()
        return 141
    except OSError as error:
        # Each file reports its own faults, so one that has no file's name is standard output's.
        print(f"error: {error.filename or 'standard output'}: {error.strerror}", file=sys.stderr)
        if not error.filename:
            _abandon_stdout()
        return 2
    return status


def _abandon_stdout() -> None:
    """Python would flush to it once more on the way out, and fail again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _with_home(word: str) -> str:
    """A shell leaves the ~ of `--plot=~/p.png` as it is, and so does a program that calls us."""
    return re.sub(r"^(--[\w-]+=)?(~[^/]*)", lambda at: f"{at[1] or ''}{expanded(at[2])}", word)


def warn(warnings: Sequence[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
