"""The cores and the memory that each rank really has."""

import contextlib
import math
import os
import resource
import socket
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from dtwf_hpc.runtime.world import World

_MEBIBYTE = 1 << 20
_CONTROL_GROUPS, _OWN_GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


@dataclass(frozen=True)
class Share:
    host: str
    threads: int
    memory: float  # Bytes.


@dataclass(frozen=True)
class Ranks:
    """What a run has: the most ``threads`` and the least ``memory``, in bytes, of any rank."""

    count: int
    threads: int
    memory: float = math.inf


def survey_ranks(world: World, threads: int | None) -> tuple[int, Ranks]:
    """This rank's number of threads, unless that is given, and what all have."""
    share = share_of(world)
    threads = threads or share.threads
    most_threads, least_memory = world.largest((threads, -int(share.memory)))
    return threads, Ranks(world.size, most_threads, -least_memory)


def share_of(world: World) -> Share:
    """This rank's part of its host, given the other ranks that are there."""
    host, cores = socket.gethostname(), _cores()
    node = host, os.environ.get("SLURMD_NODENAME")
    neighbours = [theirs for place, theirs in world.everyones((node, cores)) if place == node]
    claims = Counter(core for theirs in neighbours for core in theirs)
    threads = min(
        sum(1 / claims[core] for core in cores),
        _variable("SLURM_CPUS_PER_TASK"),
        _variable("SLURM_CPUS_ON_NODE") / len(neighbours),
        _variable("OMP_NUM_THREADS"),
        _core_quota() / len(neighbours),
    )
    memory = min(_host_memory() / len(neighbours), _address_space_left())
    return Share(host, max(int(threads + 1e-9), 1), memory)


def _cores() -> set[int]:
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    return set(range(os.cpu_count() or 1))


def _variable(name: str) -> float:
    """A positive whole number from the environment, or no limit."""
    text = os.environ.get(name, "")
    return int(text) if text.isdecimal() and int(text) else math.inf


def _words_of(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except OSError:
        return []


def _control_group_limits(*names: str) -> Iterator[list[int]]:
    """The numbers in these control files, for this process's group and each group above it."""
    for line in _words_of(_OWN_GROUPS):
        controller, _, group = line.partition(":")[2].partition(":")
        folder = _CONTROL_GROUPS / controller / group.lstrip("/")
        for place in (folder, *folder.parents):
            if place.is_relative_to(_CONTROL_GROUPS):
                words = [word for name in names for word in _words_of(place / name)]
                if len(words) >= len(names) and all(word.isdecimal() for word in words):
                    yield [int(word) for word in words]


def _core_quota() -> float:
    """Version 2 of control groups has one file for it, and version 1 has two."""
    limits = (
        *_control_group_limits("cpu.max"),
        *_control_group_limits("cpu.cfs_quota_us", "cpu.cfs_period_us"),
    )
    return min((quota / period for quota, period in limits), default=math.inf)


def _kibibytes(path: str, key: str) -> float:
    words = _words_of(Path(path))
    return 1024 * int(words[words.index(key) + 1]) if key in words else math.nan


def _host_memory() -> float:
    limits = [
        os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"),
        _kibibytes("/proc/meminfo", "MemAvailable:") + _kibibytes("/proc/self/status", "VmRSS:"),
        _variable("SLURM_MEM_PER_NODE") * _MEBIBYTE,
        _variable("SLURM_MEM_PER_CPU") * _variable("SLURM_CPUS_ON_NODE") * _MEBIBYTE,
    ]
    for name in ("memory.max", "memory.limit_in_bytes"):
        limits += [numbers[0] for numbers in _control_group_limits(name)]
    return min(limit for limit in limits if not math.isnan(limit))


def _address_space_left() -> float:
    """What ``ulimit -v`` leaves for resident memory."""
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    unused = _kibibytes("/proc/self/status", "VmSize:") - _kibibytes("/proc/self/status", "VmRSS:")
    with contextlib.suppress(ValueError):
        if limit != resource.RLIM_INFINITY:
            return limit - int(unused)
    return math.inf
