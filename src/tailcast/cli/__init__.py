"""The `tailcast` command."""

import atexit
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence

from cyclopts import CycloptsError

from tailcast.cli import terminal
from tailcast.cli.commands import app
from tailcast.errors import InputError


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. Whatever goes wrong becomes one message."""
    # Figures go to files, also where there is a screen or an inherited notebook backend.
    os.environ["MPLBACKEND"] = "Agg"
    if isinstance(sys.stdout, io.TextIOWrapper):  # a pipe on Windows lacks most alphabets
        sys.stdout.reconfigure(errors="replace")
    if arguments is None:  # the process is ours, and most of its objects are modules that stay
        gc.set_threshold(1_000_000)
        atexit.register(gc.freeze)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = terminal.warning_printer()
            app(arguments, print_error=False, exit_on_error=False)
    except CycloptsError as error:
        terminal.complain(f"Error: {error} See --help.")
        return 2
    except (InputError, OSError) as error:
        terminal.complain(f"Error: {error}")
        return 1
    except KeyboardInterrupt as interrupt:
        terminal.complain(" ".join(["Interrupted.", *getattr(interrupt, "__notes__", ())]))
        return 130
    except Exception as error:
        if os.environ.get("TAILCAST_DEBUG"):
            raise
        terminal.complain(f"Error: {error!r} was unexpected. TAILCAST_DEBUG=1 shows its source.")
        return 1
    return 0
