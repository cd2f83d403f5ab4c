"""While each rank works on its own tasks, a signal to one of them must still stop them all."""

import time

from dtwf_hpc.runtime.stopping import StopRequest
from dtwf_hpc.runtime.world import World

_SECONDS_BETWEEN_POLLS = 0.01


class StopRelay:
    """The ranks vote in rounds that none waits for, until a round finds them all idle."""

    def __init__(self, world: World, stop: StopRequest) -> None:
        self._world, self._stop = world, stop
        self._busy = self._anyone_busy = True
        self._due = 0.0
        self._outcome = world.start_largest((stop.signal_number, True))

    def poll(self) -> None:
        if (now := time.monotonic()) < self._due:
            return
        self._due = now + _SECONDS_BETWEEN_POLLS
        if (flags := self._outcome()) is None:
            return
        self._stop.signal_number = self._stop.signal_number or flags[0]
        self._anyone_busy = bool(flags[1])
        if self._anyone_busy:
            self._outcome = self._world.start_largest((self._stop.signal_number, self._busy))

    def wait_for_the_others(self) -> None:
        self._busy = False
        while self._anyone_busy:
            time.sleep(_SECONDS_BETWEEN_POLLS)
            self.poll()
