"""The signal of a merger that has been fitted, to be subtracted from the fine band."""

from typing import Self

import numpy as np
from scipy import fft

from lisa_alerts.binary.antenna import common_transfer
from lisa_alerts.binary.imr import Coalescence
from lisa_alerts.binary.waveform import phasor
from lisa_alerts.conditioning.fine import FLAT
from lisa_alerts.core.models import Array, State, StoredArray
from lisa_alerts.core.search import Band
from lisa_alerts.core.units import HOUR
from lisa_alerts.merger.envelopes import Nodes, mode_tracks, spline_place, splines
from lisa_alerts.merger.measurement import Measurement
from lisa_alerts.merger.spectra import FINE_FROM
from lisa_alerts.merger.whitening import rise

_FADE = 12 * HOUR  # before a band's start, in which the signal comes in
_SILENT = 0.29  # over the total mass: the frequency at which the waveform ends, and refuses to begin


class MergerSignal(State):
    """A binary's modes, each times the envelope that the data gave it."""

    binary: Coalescence
    """Its time, and those of the nodes, count from `end`."""
    end: float
    """Mission seconds."""
    nodes: StoredArray
    """The fields of `Nodes`, one in each row."""
    values: StoredArray
    """Of the envelopes at the nodes."""
    arm: float
    tdi_generation: float

    @classmethod
    def of(cls, measurement: Measurement) -> Self:
        """The signal that fits the data best."""
        envelopes = measurement.envelopes
        return cls(
            binary=envelopes.binary,
            end=measurement.end,
            nodes=np.array(envelopes.nodes),
            values=envelopes.estimate,
            arm=measurement.arm,
            tdi_generation=measurement.tdi_generation,
        )

    @property
    def time(self) -> float:
        """Of the coalescence, in mission seconds."""
        return self.end + self.binary.time

    def in_band(self, band: Band) -> Array:
        """A, E and T at the times of a fine band, over the frequencies for which fits use that band."""
        count, start = band.samples.shape[1], band.times[0] - self.end
        size = fft.next_fast_len(count + round(2 * _FADE / band.step), real=True)
        frequency = fft.rfftfreq(size, band.step)
        taper = rise(2 * frequency / FINE_FROM - 1) * rise(10 * (1.1 - frequency * band.step / FLAT))
        frequency, nodes = frequency[taper > 0], Nodes(*self.nodes)
        if frequency[0] * self.binary.total_mass > _SILENT:
            return np.zeros((3, count))
        spectrum = np.zeros((3, len(frequency)), complex)
        for mode, (amplitude, phase, time) in mode_tracks(self.binary, frequency)[0].items():
            wave = (
                amplitude * phasor(phase + 2 * np.pi * frequency * start) * rise(1 + (time - start) / _FADE)
            )
            place = spline_place(frequency, np.maximum.accumulate(np.minimum(time, 0)))
            for channel, total in enumerate(spectrum):
                if (own := nodes.of(mode) & (nodes.channel == channel)).any():
                    knots = spline_place(nodes.frequency[own], nodes.time[own])
                    total += wave * (self.values[own] @ splines(knots, place))
        whole = np.zeros((3, len(taper)), complex)
        whole[:, taper > 0] = spectrum * common_transfer(frequency, self.arm, self.tdi_generation)
        return np.asarray(fft.irfft(whole * taper, size)[:, :count] / band.step)
