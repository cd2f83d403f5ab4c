"""One strength for each class of sites, such as a gene."""

from functools import partial
from itertools import count

import numpy as np

from dtwf_hpc.arrays import Floats, Integers
from dtwf_hpc.effects.lattice import ChainsNeeded, Lattice, Point
from dtwf_hpc.effects.profiles import Profile, profile
from dtwf_hpc.numerics.forecast import FLOAT_BYTES, Forecast
from dtwf_hpc.numerics.steps import Memo, StopCheck, Sweep, all_parts

_CLASSES_PER_PART = 100
_SECONDS_PER_CLASS = 1.5e-3
# Chains that refining adds, for each one of the first lattice.
_REFINING = 0.8


def forecast_profiles(lattice: Lattice) -> Forecast:
    points, classes = lattice.first_points(), len(lattice.data.classes)
    rates = len(points) / (lattice.cells + 1)
    each = [
        lattice.chains.forecast(float(strength), points[-1][1])
        for strength in lattice.strength(np.arange(lattice.cells + 1.0))
    ]
    seconds = sum(one.seconds for one in each) * rates * (1 + _REFINING)
    stored = 2 * FLOAT_BYTES * len(points) * len(np.unique(lattice.data.entry_count))
    parts = 1 + classes // _CLASSES_PER_PART
    return Forecast(
        shared=((1, seconds, len(points)), (1, classes * _SECONDS_PER_CLASS, parts)),
        rank_bytes=2 * stored,
        worker_bytes=max(one.rank_bytes + one.spread_bytes for one in each),
        checkpoint_bytes=stored,
    )


def class_profiles(memo: Memo, lattice: Lattice) -> Sweep[tuple[Floats, int]]:
    """A `Profile` for each class, as a row, and the number of chains that were run.

    Rounds of chains alternate with rounds in which the unfinished classes say which they lack. The
    ranks share both. A class without sites keeps a row of NaN.
    """
    found = np.full((len(lattice.data.classes), len(Profile._fields)), np.nan)
    left, rows = np.unique(lattice.data.entry_class), dict[Point, Floats]()
    points = lattice.first_points() if len(left) else []
    for number in count(1):
        if not len(left):
            break
        done = memo.setdefault(f"round {number}", {"chains": {}, "classes": {}})
        rows |= yield from _run_chains(done["chains"], lattice, points, f"round {number}: chains")
        groups = np.array_split(left, -(-len(left) // _CLASSES_PER_PART))
        seconds = [_SECONDS_PER_CLASS * len(group) for group in groups]
        compute = partial(_try_group, lattice, rows, groups)
        answers = yield from all_parts(
            done["classes"], f"round {number}: classes", seconds, compute
        )
        found[left] = np.concatenate([answer["profiles"] for answer in answers])
        left = left[np.concatenate([answer["waiting"] for answer in answers])]
        points = _fewest(answers)
    return found, len(rows)


def _run_chains(
    memo: Memo, lattice: Lattice, points: list[Point], label: str
) -> Sweep[dict[Point, Floats]]:
    by_place = {
        place: lattice.chains.forecast(float(lattice.strength(place)), rate).seconds
        for place, rate in dict(points).items()
    }

    def compute(part: int, check_stop: StopCheck) -> Floats:
        return lattice.row(points[part], check_stop)

    rows = yield from all_parts(memo, label, [by_place[place] for place, _ in points], compute)
    return dict(zip(points, rows, strict=True))


def _try_group(
    lattice: Lattice,
    rows: dict[Point, Floats],
    groups: list[Integers],
    part: int,
    check_stop: StopCheck,
) -> Memo:
    profiles = np.full((len(groups[part]), len(Profile._fields)), np.nan)
    waiting, shared, own = np.zeros(len(profiles), dtype=bool), set[Point](), set[Point]()
    for i, index in enumerate(groups[part]):
        check_stop()
        try:
            profiles[i] = profile(partial(lattice.nodes, rows, index), lattice.cells)
        except ChainsNeeded as needed:
            waiting[i] = True
            shared.update(needed.shared)
            own.update(needed.own)
    return {
        "profiles": profiles,
        "waiting": waiting,
        "shared": np.reshape(sorted(shared), (-1, 2)),
        "own": np.reshape(sorted(own), (-1, 2)),
    }


def _fewest(answers: list[Memo]) -> list[Point]:
    """At each strength: the classes' own rates, or the lattice's if those are fewer."""
    own, shared = (
        np.unique(np.concatenate([answer[kind] for answer in answers]), axis=0)
        for kind in ("own", "shared")
    )
    return [
        (place, rate)
        for strength in np.unique(own[:, 0])
        for place, rate in min(
            (one[one[:, 0] == strength].tolist() for one in (own, shared)), key=len
        )
    ]
