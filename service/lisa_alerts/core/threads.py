"""Where work runs that can be done side by side, such as that on A and on E."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache, partial
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

T = TypeVar("T")


class TwoThreads(Executor):
    """Shares the calls of a map between the caller's thread and, if concurrent, a second one."""

    def __init__(self, *, concurrent: bool) -> None:
        self._pool = ThreadPoolExecutor(1, "search") if concurrent else None

    def map(self, fn: Callable[..., T], *iterables: Iterable[Any], **_: Any) -> Iterator[T]:
        """The results in the order of the items, all finished."""
        calls = [partial(fn, *arguments) for arguments in zip(*iterables, strict=False)]
        if self._pool is None or len(calls) < 2:
            return iter([call() for call in calls])
        # The second thread works from the last call backward, and this one takes those that it has not begun.
        offered = [self._pool.submit(call) for call in calls[:0:-1]][::-1]
        results = [calls[0]()]
        for call, future in zip(calls[1:], offered, strict=True):
            results.append(call() if future.cancel() else future.result())
        return iter(results)


SERIAL = TwoThreads(concurrent=False)
"""Does all on the caller's thread."""


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def serial_blas() -> AbstractContextManager[object]:
    """Keeps BLAS on one thread: otherwise its sums, and so the alerts, would vary with the core count."""
    context: AbstractContextManager[object] = _controller().limit(limits=1)
    return context
