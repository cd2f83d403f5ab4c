"""The ``dtwf-hpc`` command. It imports next to nothing until it is ready for Ctrl-C."""

import atexit
import gc
import os
import signal
import sys
from typing import Any, NoReturn

from dtwf_hpc.cli.streams import protect

_INTERRUPTED = "Interrupted. Any earlier checkpoint is untouched."


def main() -> NoReturn:
    # dtwf-hpc runs its own threads. Idle BLAS threads would only crowd a node full of ranks.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Python would spend a fifth of a small run taking Numba's objects apart at the end.
    atexit.register(gc.freeze)
    output = protect("stdout")
    protect("stderr")
    code = _run_until_ctrl_c()
    if output:
        sys.stdout.flush()
        # A reader that has seen enough, such as head, needs no message.
        if output.error and not isinstance(output.error, BrokenPipeError):
            reason = output.error.strerror
            print(f"Error: Could not write to standard output: {reason}.", file=sys.stderr)
        if output.error:
            code = code or 1
    sys.exit(code)


def _run_until_ctrl_c() -> int:
    """A library that is being imported can turn Ctrl-C into any error, so it is noted here."""
    interrupted = False

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        interrupted = True
        raise KeyboardInterrupt

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
    try:
        from dtwf_hpc.cli.group import run_command

        return run_command()
    except (KeyboardInterrupt, Exception) as error:
        if not (interrupted or isinstance(error, KeyboardInterrupt)):
            raise
        print(_INTERRUPTED, file=sys.stderr)
        return 1
    finally:
        if signal.getsignal(signal.SIGINT) is interrupt:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def __getattr__(name: str) -> Any:
    """``cli``, the group of all the commands, is imported on first use."""
    if name != "cli":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from dtwf_hpc.cli.group import cli

    return cli
