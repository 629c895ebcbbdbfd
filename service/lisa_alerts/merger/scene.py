"""What one search has seen and explained, from which a merger's own data is taken."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lisa_alerts.conditioning.conditioned import Conditioned
from lisa_alerts.core.search import Band, Segment
from lisa_alerts.core.units import HOUR
from lisa_alerts.fitting.signal import Signal
from lisa_alerts.merger.forecast import Forecast
from lisa_alerts.merger.signal import MergerSignal
from lisa_alerts.merger.whitening import WhiteBand, fit_fine_filters

_LOUD_END = 6 * HOUR  # before a merger, in which a light binary can pass for noise in the fine band
_ONE_CYCLE = 12.0  # total masses: the period of the ringdown, within which two fits are of one merger

Spans = Sequence[tuple[float, float]]


@dataclass(frozen=True)
class Scene:
    """Spans are in mission seconds."""

    segment: Segment
    conditioned: Conditioned
    inspirals: Sequence[Signal]
    """Of all sources that the search knows, past ones too."""
    gates: Spans
    """Their mergers, and other loud transients."""
    cuts: Spans
    """The glitches."""
    mergers: list[MergerSignal]
    """Those that have been fitted, and are still in the fine band. A new fit adds its own."""

    def remember(self, merger: MergerSignal) -> None:
        """Keep a fitted merger for subtraction; only once, if two events have led to it."""
        cycle = _ONE_CYCLE * merger.binary.total_mass
        if all(abs(each.time - merger.time) > cycle for each in self.mergers):
            self.mergers.append(merger)

    def around(self, forecast: Forecast) -> tuple[WhiteBand, WhiteBand | None]:
        """The month's band less the other inspirals, and the fine one less the earlier mergers."""
        segment, data, (start, end) = self.segment, self.conditioned, forecast.span
        count = segment.samples.shape[1]
        # What the search has taken for a source of its own at the same time is a harmonic of this one.
        others = (each for each in self.inspirals if not start <= each.binary.coalescence_time <= end)
        samples = segment.samples - sum(each.between(segment.first, count) for each in others)
        month = Band(samples, segment.first, segment.step)
        own_gate = start, end + data.taps.shape[1] * segment.step
        holes = [
            *_outside(self.gates, own_gate),
            *(cut for cut in self.cuts if cut[1] < start or cut[0] > end),
        ]
        # The merger is no rise of the noise, so the weights stay as they were before it.
        quiet_until = start - _LOUD_END
        last_quiet = np.searchsorted(month.times[:-1], quiet_until)
        weights = data.weights[:, np.minimum(np.arange(count), last_quiet)]
        coarse = WhiteBand.of(month, data.taps, weights, holes)
        if segment.read_fine is None:
            return coarse, None
        fine = segment.read_fine()
        earlier = (each.in_band(fine) for each in self.mergers if each.time < start)
        fine = replace(fine, samples=fine.samples - sum(earlier))
        weights = np.array(
            [np.interp(fine.times, month.times, own) for own in (*weights, weights.mean(axis=0))]
        )
        taps = fit_fine_filters(fine, weights, [*holes, (quiet_until, end)])
        return coarse, WhiteBand.of(fine, taps, weights, holes) if taps[:2].any() else None


def _outside(spans: Spans, own: tuple[float, float]) -> Iterator[tuple[float, float]]:
    for start, end in spans:
        if start < own[0]:
            yield start, min(end, own[0])
        if end > own[1]:
            yield max(start, own[1]), end
