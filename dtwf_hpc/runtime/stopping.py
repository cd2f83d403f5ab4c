"""When a run must stop: on a signal, or when its time is up."""

import contextlib
import math
import signal
import time
from collections.abc import Iterator
from dataclasses import dataclass, field

STOP_SIGNALS = (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT)
TIME_IS_UP = 1000
# Launchers can deliver one Ctrl-C twice. A later one is the user insisting.
_ECHO_SECONDS = 1.0


@dataclass
class StopRequest:
    """One of these can serve several computations in turn, which then share ``max_runtime``."""

    max_runtime: float = math.inf
    signal_number: int = 0
    _started: float | None = field(default=None, init=False)
    _signalled: float = field(default=math.inf, init=False)

    def start_clock(self) -> None:
        """Only the first call counts. Start-up is left out, so that every run does some work."""
        if self._started is None:
            self._started = time.monotonic()

    def reason(self) -> int:
        """A signal's number, ``TIME_IS_UP``, or 0 to go on."""
        late = self._started is not None and time.monotonic() - self._started >= self.max_runtime
        return self.signal_number or TIME_IS_UP * late

    @contextlib.contextmanager
    def on_signals(self) -> Iterator[None]:
        """Take over the signals. The command line does this; the Python functions never do."""
        before = {number: signal.signal(number, self._handle) for number in STOP_SIGNALS}
        try:
            yield
        finally:
            # Once the work is safe, a late signal must not turn the exit code into a failure.
            for number, handler in before.items():
                signal.signal(number, signal.SIG_IGN if self.signal_number else handler)

    def _handle(self, number: int, _: object) -> None:
        now = time.monotonic()
        if number == signal.SIGINT and now - self._signalled > _ECHO_SECONDS:
            raise KeyboardInterrupt
        self.signal_number, self._signalled = number, min(self._signalled, now)


def describe_stop(reason: int) -> str:
    return "at --max-runtime" if reason == TIME_IS_UP else f"on {signal.Signals(reason).name}"
