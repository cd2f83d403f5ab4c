"""The best step of a quadratic model, within linear constraints."""

import numpy as np

from dtwf_hpc.arrays import Floats

# A step that crosses a constraint by less than this, relative to its length, runs along it.
_GRAZING = 1e-10


def best_step(curvature: Floats, slope: Floats, normals: Floats, floors: Floats) -> Floats:
    """The d that maximises slope . d - d' curvature d / 2, subject to normals d >= floors.

    This is the primal active-set method (Nocedal and Wright 2006, section 16.5). The curvature is
    positive definite, and d = 0 is allowed.

    >>> best_step(np.eye(2), np.array([3.0, 1.0]), np.array([[-1.0, 0.0]]), np.array([-2.0]))
    array([2., 1.])
    """
    step, active = np.zeros(len(slope)), list[int]()
    for _ in range(4 * len(floors) + 1):
        along = np.linalg.svd(normals[active])[2][len(active) :] if active else np.eye(len(slope))
        pull = along @ (slope - curvature @ step)
        move = np.linalg.solve(along @ curvature @ along.T, pull) @ along
        approach = normals @ move
        closing = approach < -_GRAZING * np.abs(move).max(initial=0)
        room = np.full(len(floors), np.inf)
        room[closing] = np.minimum(floors - normals @ step, 0)[closing] / approach[closing]
        if room.min(initial=np.inf) < 1:
            step += room.min() * move
            active.append(int(room.argmin()))
            continue
        step += move
        if not active:
            break
        push = np.linalg.lstsq(normals[active].T, curvature @ step - slope, rcond=None)[0]
        if push.min() >= 0:
            break
        del active[int(push.argmin())]
    return step
