"""Compiles the loops that would be many small array steps."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., object])

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    # Sums may be reordered, so that they use the processor's vectors. NaN and infinity keep their meaning.
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    # A function that another one calls is otherwise optimised twice, and the two copies round differently.
    # The compiling process would use one and later ones the other, so a restart would change results.
    "forceinline": True,
}


def compiled(function: F) -> F:
    """The function as machine code, which runs outside Python's lock and does not check its indices.

    It is compiled at its first call, and kept on disk for later processes if there is a place to write.
    That copy is renewed only when its own file changes, so it must call no function of another file.
    """
    try:
        return cast(F, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # a read-only installation
        return cast(F, numba.njit(**_OPTIONS)(function))
