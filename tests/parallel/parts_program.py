"""What each rank of test_parts.py runs: ``parts_program.py CASE FOLDER THREADS``.

It leaves what it saw in FOLDER/RANK.pickle.
"""

import contextlib
import math
import pickle
import signal
import sys
import time
from pathlib import Path

import numpy as np

from dtwf_hpc.errors import InputError
from dtwf_hpc.numerics.steps import RowStep, SoloStep, all_parts
from dtwf_hpc.runtime.checkpoints import restore_position, save_position
from dtwf_hpc.runtime.driver import Driver, Position, Stopped
from dtwf_hpc.runtime.launch import join_world
from dtwf_hpc.runtime.stopping import StopRequest
from dtwf_hpc.storage.checkpoint import open_checkpoint

PARTS = 14


def main(case, folder, threads):
    world, stop, computed = join_world(), StopRequest(), []
    checkpoint = folder / "parts.checkpoint.h5"
    position = Position()
    if world.broadcast(checkpoint.exists()):
        with open_checkpoint(checkpoint) if world.rank == 0 else contextlib.nullcontext() as stored:
            position = restore_position(world, stored)

    def part(number, check_stop):
        if number == 5 and case == "refusal in a part":
            raise InputError("Part 5 is refused.")
        if number == 5 and case == "signal":
            stop.signal_number = signal.SIGUSR1
            check_stop()
        time.sleep(0.01)
        computed.append(number)
        return {"square": number**2, "powers": float(number) ** np.arange(3), "name": f"p{number}"}

    def refuse(_):
        raise InputError("The step is refused.")

    def sweep(memo):
        seconds = [0.01 * (1 + number % 3) for number in range(PARTS)]
        answers = yield from all_parts(memo.setdefault("table", {}), "table", seconds, part)
        # Fewer parts than ranks.
        last = yield from all_parts(memo.setdefault("last", {}), "last", [1.0], lambda *_: 0.5)
        if case == "refusal on one rank":
            yield SoloStep(label="solo", seconds=0.0, compute=refuse)
        if case == "refusal in a row":
            yield RowStep(label="rows", seconds=0.0, rows=1, compute=refuse, gathered=True)
        return [(one["square"], list(one["powers"]), one["name"]) for one in answers], last

    def run(sweep):
        driver = Driver(
            world,
            position,
            threads,
            stop,
            0 if case == "checkpoints" else math.inf,
            lambda _: save_position(world, checkpoint, {}, position),
            lambda _: None,
        )
        try:
            return driver.run(sweep)
        except (Stopped, InputError) as error:
            return type(error).__name__

    with world.ending_together():
        outcome = run(sweep(position.memo))
    (folder / f"{world.rank}.pickle").write_bytes(pickle.dumps((outcome, computed)))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), int(sys.argv[3]))
