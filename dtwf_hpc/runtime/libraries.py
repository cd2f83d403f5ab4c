"""The software that a result depends on."""

import platform
from importlib import import_module


def library_versions() -> str:
    packages = (
        f"{name} {import_module(name).__version__}" for name in ("numpy", "scipy", "numba", "h5py")
    )
    return ", ".join((f"Python {platform.python_version()}", *packages))
