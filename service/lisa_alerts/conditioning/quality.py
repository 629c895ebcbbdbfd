"""What a segment lacks, in the words of alerts and heartbeats."""

import numpy as np

from lisa_alerts.conditioning.buffer import BUFFER_SPAN
from lisa_alerts.conditioning.spans import covered, runs
from lisa_alerts.core.models import Array
from lisa_alerts.core.search import CHANNELS, Segment
from lisa_alerts.core.units import DAY
from lisa_schemas import DataQuality, Span

_MOST_SPANS = 32  # the newest, which bounds the size of an alert
_EDGE = 2  # the oldest nodes of a stream are never complete


def _spans(mask: Array, first: int, step: float) -> tuple[Span, ...]:
    return tuple(Span(start=(first + a) * step, end=(first + b) * step) for a, b in runs(mask)[-_MOST_SPANS:])


def assess(segment: Segment, cuts: list[tuple[float, float]], *, external_noise: bool) -> DataQuality:
    """The quality of the segment's last ten days. A channel is dead if it alone was empty for a day."""
    step, window = segment.step, round(BUFFER_SPAN / segment.step)
    usable = segment.present[:, _EDGE:][:, -window:]
    count = usable.shape[1]
    first = segment.first + segment.samples.shape[1] - count
    cut = covered(cuts, first, count, step)
    usable = usable & ~cut
    alive = np.asarray(usable[:, -round(DAY / step) :].any(axis=1))
    if not alive.any():
        alive = np.asarray(usable.any(axis=1))
    lacking = ~usable[alive].all(axis=0) if alive.any() else np.ones(count, bool)
    return DataQuality(
        usable_fraction=np.count_nonzero(usable) / (2 * window),
        gaps=_spans(lacking & ~cut, first, step),
        cuts=_spans(cut, first, step),
        dead_channels=tuple(name for name, ok in zip(CHANNELS, alive, strict=True) if not ok),
        external_noise=external_noise,
    )
