"""Where the work on A and E runs."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

T = TypeVar("T")


class ChannelExecutor(Executor):
    """Maps the first item on the caller's thread and, if concurrent, the others on a second one."""

    def __init__(self, *, concurrent: bool) -> None:
        self._pool = ThreadPoolExecutor(1, "channel") if concurrent else None

    def map(self, fn: Callable[..., T], *iterables: Iterable[Any], **_: Any) -> Iterator[T]:
        """The results in the order of the items, all finished."""
        calls = list(zip(*iterables, strict=False))
        if self._pool is None or len(calls) < 2:
            return iter([fn(*arguments) for arguments in calls])
        others = [self._pool.submit(fn, *arguments) for arguments in calls[1:]]
        return iter([fn(*calls[0]), *(future.result() for future in others)])


SERIAL = ChannelExecutor(concurrent=False)
"""Does all on the caller's thread."""


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def serial_blas() -> AbstractContextManager[object]:
    """Keeps BLAS on one thread: otherwise its sums, and so the alerts, would vary with the core count."""
    context: AbstractContextManager[object] = _controller().limit(limits=1)
    return context
