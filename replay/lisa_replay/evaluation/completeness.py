"""What is missed: the share of the sources that were found, by their total SNR and their chirp mass."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from lisa_replay.evaluation.score import SourceScore

Range = tuple[float, float]
"""From the first value, and below the second."""

ALL: Range = (0.0, math.inf)
SNRS: tuple[Range, ...] = tuple(pairwise((0.0, 8.0, 10.0, 12.0, 20.0, 50.0, 200.0, math.inf)))
CHIRP_MASSES: tuple[Range, ...] = tuple(pairwise((0.0, 1e4, 3e4, 1e5, 1e6, 1e7, math.inf)))


class Tally(NamedTuple):
    """Of some sources."""

    found: int
    sources: int

    def __str__(self) -> str:
        return f"{self.found}/{self.sources}" if self.sources else "-"

    @property
    def percentage(self) -> str:
        """The share found, or a dash if there are no sources."""
        return f"{self.found / self.sources:.0%}" if self.sources else "-"


def with_snr(sources: Iterable[SourceScore]) -> list[SourceScore]:
    """Those whose SNR is known. No others count here."""
    return [source for source in sources if not math.isnan(source.snr)]


def tally(sources: Iterable[SourceScore], *, snr: Range = ALL, chirp_mass: Range = ALL) -> Tally:
    """Of those within both ranges."""
    chosen = [
        s for s in sources if snr[0] <= s.snr < snr[1] and chirp_mass[0] <= s.chirp_mass < chirp_mass[1]
    ]
    return Tally(sum(source.event_id is not None for source in chosen), len(chosen))


def table(sources: Sequence[SourceScore]) -> list[list[str]]:
    """Headings, a row for each range of chirp mass that has sources, their sums, and the shares of those."""
    rows = [["chirp mass \\ SNR", *map(name_of, SNRS), "all", "share"]]
    for masses in (*CHIRP_MASSES, ALL):
        cells = [tally(sources, snr=snrs, chirp_mass=masses) for snrs in (*SNRS, ALL)]
        if cells[-1].sources:
            rows.append([name_of(masses), *map(str, cells), cells[-1].percentage])
    return [*rows, ["share", *(tally(sources, snr=snrs).percentage for snrs in (*SNRS, ALL)), ""]]


def as_json(sources: Sequence[SourceScore]) -> list[dict[str, Any]]:
    """The table's cells that have sources. A range without an upper end has None there."""

    def ends(limits: Range) -> list[float | None]:
        return [None if math.isinf(end) else end for end in limits]

    return [
        {"chirp_mass": ends(masses), "snr": ends(snrs), **counts._asdict()}
        for masses in CHIRP_MASSES
        for snrs in SNRS
        if (counts := tally(sources, snr=snrs, chirp_mass=masses)).sources
    ]


def name_of(limits: Range) -> str:
    """A range as a heading.

    >>> [name_of(each) for each in (SNRS[0], SNRS[1], CHIRP_MASSES[-1], ALL)]
    ['<8', '8-10', '1e7+', 'all']
    """
    low, high = (f"{end:g}" if end < 1e3 else f"{end:.0e}".replace("e+0", "e") for end in limits)
    if limits[0] == 0:
        return "all" if limits == ALL else f"<{high}"
    return f"{low}+" if math.isinf(limits[1]) else f"{low}-{high}"
