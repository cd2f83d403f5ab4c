"""When a run must stop: on a signal, or when its time is up."""

import atexit
import math
import os
import signal
import time
from dataclasses import dataclass, field

STOP_SIGNALS = (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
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
    _stop_file: int | None = field(default=None, init=False)

    def listen_to(self, path: str) -> None:
        """Also stop once that file holds a byte, which is the number of a signal."""
        self._stop_file = os.open(path, os.O_RDONLY)

    def start_clock(self) -> None:
        """Only the first call counts. Start-up is left out, so that every run does some work."""
        if self._started is None:
            self._started = time.monotonic()

    def reason(self) -> int:
        """A signal's number, ``TIME_IS_UP``, or 0 to go on."""
        if self._stop_file is not None and (byte := os.pread(self._stop_file, 1, 0)):
            self.signal_number = byte[0]
        late = self._started is not None and time.monotonic() - self._started >= self.max_runtime
        return self.signal_number or TIME_IS_UP * late

    def take_over_signals(self) -> None:
        """For the rest of the process. The command line does this; the Python functions never."""
        for number in STOP_SIGNALS:
            if number == signal.SIGHUP and signal.getsignal(number) == signal.SIG_IGN:
                continue  # As under nohup.
            signal.signal(number, self._handle)
            # Python drops its handlers as it exits, and a late signal would spoil the exit code.
            atexit.register(signal.signal, number, signal.SIG_IGN)

    def _handle(self, number: int, _: object) -> None:
        now = time.monotonic()
        if number == signal.SIGINT and now - self._signalled > _ECHO_SECONDS:
            raise KeyboardInterrupt
        self.signal_number, self._signalled = number, min(self._signalled, now)


def describe_stop(reason: int) -> str:
    return "at --max-runtime" if reason == TIME_IS_UP else f"on {signal.Signals(reason).name}"
