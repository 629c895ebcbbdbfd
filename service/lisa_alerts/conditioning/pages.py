"""An endless array, of which only the parts that were written take memory."""

from collections.abc import Iterable, Iterator

import numpy as np
from pydantic import Field

from lisa_alerts.conditioning.spans import joined
from lisa_alerts.core.models import Array, State, StoredArray


class Pages(State):
    """An array whose last axis has every integer as an index, and which is zero until it is written."""

    shape: tuple[int, ...]
    """Of one page."""
    dtype: str
    pages: dict[int, StoredArray] = Field(default_factory=dict)
    """By their numbers, in the order in which they were last written."""

    def read(self, start: int, stop: int) -> Array:
        """A copy of the values from `start` up to `stop`."""
        size, empty = self.shape[-1], np.zeros(self.shape, self.dtype)
        pages = [self.pages.get(number, empty) for number in range(start // size, stop // size + 1)]
        pages[-1] = pages[-1][..., : stop % size]
        pages[0] = pages[0][..., start % size :]
        return np.concatenate(pages, axis=-1)

    def add(self, start: int, values: Array) -> None:
        """Add values, of which the first has the index `start`. For booleans that is a logical or."""
        for number, in_page, in_values in self._parts(start, start + values.shape[-1]):
            if values[..., in_values].any():
                page = self.pages.pop(number, None)
                self.pages[number] = np.zeros(self.shape, self.dtype) if page is None else page
                self.pages[number][..., in_page] += values[..., in_values]

    def clear(self, start: int, stop: int) -> None:
        """Set the values from `start` up to `stop` to zero."""
        for number, in_page, _ in self._parts(start, stop):
            if number in self.pages:
                self.pages[number][..., in_page] = 0
                if not self.pages[number].any():
                    del self.pages[number]

    def forget(self, before: int) -> None:
        """Free the pages that end before this index."""
        first = before // self.shape[-1]
        for number in [number for number in self.pages if number < first]:
            del self.pages[number]

    def keep(self, numbers: Iterable[int]) -> None:
        """Free all pages but these, which then count as written in this order."""
        self.pages = {number: self.pages[number] for number in numbers}

    def written(self) -> list[tuple[int, int]]:
        """Start and stop of each run of pages that take memory."""
        return [
            (int(a), int(b))
            for a, b in joined((n * self.shape[-1], (n + 1) * self.shape[-1]) for n in self.pages)
        ]

    def _parts(self, start: int, stop: int) -> Iterator[tuple[int, slice, slice]]:
        """Each page that a range touches, with their common part as a slice of the page and of the range."""
        size = self.shape[-1]
        for number in range(start // size, (stop - 1) // size + 1):
            low, high = max(start, number * size), min(stop, (number + 1) * size)
            yield number, slice(low - number * size, high - number * size), slice(low - start, high - start)
