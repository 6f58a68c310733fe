"""The process: set-up, signals, and the exit status."""

import gc
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

from icm2spice._cli.arguments import parse
from icm2spice._cli.console import print_diagnostics
from icm2spice._diagnostics.diagnostic import InputError
from icm2spice._diagnostics.reporter import Reporter


class _Stopped(BaseException):
    """A signal, raised so that temporary files and ngspice are cleaned up on the way out."""


def main(argv: Sequence[str]) -> int:
    command, arguments, options = parse(argv)
    from icm2spice._cli.commands import COMMANDS

    reporter = Reporter(strict=options.strict)
    try:
        status = COMMANDS[command](arguments, options, reporter)
    except InputError as error:
        print_diagnostics(error.diagnostics, arguments.verbose)
        return 1
    print_diagnostics(reporter.diagnostics, arguments.verbose)
    return status


def run() -> NoReturn:
    # The matrices are small and make supplies the parallelism. One thread also rounds the same way every time.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    # A large file makes millions of small objects and no cycles; the collector would walk them again and again.
    gc.set_threshold(200_000, 50, 50)
    received: list[int] = []

    def stop(number: int, frame: object) -> None:
        received.append(number)
        raise _Stopped

    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), stop)
    try:
        sys.exit(main(sys.argv[1:]))
    except BrokenPipeError:
        sys.exit(1)
    except BaseException:
        # An import that a signal interrupts may turn it into an error of its own.
        if not received:
            raise
        # Dying of the signal, not exiting, tells make and the shell to stop too.
        signal.signal(received[-1], signal.SIG_DFL)
        os.kill(os.getpid(), received[-1])
        sys.exit(128 + received[-1])
