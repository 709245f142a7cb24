"""How the simulator's loops are compiled. It may import nothing of the reduction's, not even this."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Loop = TypeVar("_Loop", bound=Callable[..., Any])


def compiled(loop: _Loop) -> _Loop:
    return cast(_Loop, numba.njit(loop, cache=True, nogil=True))


def inlined(loop: _Loop) -> _Loop:
    return cast(_Loop, numba.njit(loop, cache=True, nogil=True, inline="always"))
