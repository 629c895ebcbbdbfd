"""Reduces a merger's data to the complex envelopes of its modes, at about seventy nodes.

Each mode in each channel is its template times a cubic spline. The spline holds LISA's response, which
depends on the direction, and whatever the template gets wrong. Least squares on its values s at the nodes
leaves all that the data says of them in the form

    z = U s + noise,

where the real and imaginary parts of the noise are independent and of unit variance.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from lisa_alerts.binary.imr import QUADRUPOLE_MODE, Coalescence, Mode, Track, Waveform
from lisa_alerts.binary.waveform import phasor
from lisa_alerts.core.models import Array
from lisa_alerts.core.units import DAY
from lisa_alerts.merger.spectra import Spectra
from lisa_alerts.merger.templates import Grid, log_slopes

UNMODELLED_MODE = Mode(5, 5)
"""The waveform lacks it. It is fitted so that it does not pass for a part of another."""

# Nodes in each of A and E, and in T.
_COUNTS = {
    QUADRUPOLE_MODE: (12, 4),
    Mode(3, 2): (3, 2),
    Mode(3, 3): (5, 2),
    Mode(2, 1): (3, 2),
    Mode(4, 4): (5, 2),
    UNMODELLED_MODE: (3, 0),
}
_ARM_SCALE, _ORBIT_SCALE = 0.015, 15 * DAY  # the change of frequency and of time that changes the response
_BUMPS = np.arange(0.2, 1.65, 0.08)  # values of `Nodes.progress`, about a ringdown's width apart
_MOST_WEIGHT = 300.0  # the squared SNR beyond which a node is limited by the waveform's error


class Nodes(NamedTuple):
    """Where the envelopes are given. All arrays have the shape (nodes,)."""

    ell: Array
    m: Array
    channel: Array
    frequency: Array
    """Hz."""
    time: Array
    """Seconds from the spectra's end at which the mode has that frequency."""
    progress: Array
    """The orbit's frequency then, as a share of what it is in the ringdown."""

    def of(self, mode: Mode) -> Array:
        """Whether each node belongs to this mode."""
        return np.asarray((self.ell == mode.ell) & (self.m == mode.m))

    @property
    def same_mode(self) -> Array:
        """For each pair of nodes."""
        return np.asarray((self.ell[:, None] == self.ell) & (self.m[:, None] == self.m))

    @property
    def same_envelope(self) -> Array:
        """Whether each pair of nodes has the same mode and channel."""
        return np.asarray(self.same_mode & (self.channel[:, None] == self.channel))

    def correlation(self, length: float = 1.0) -> Array:
        """Matern's of order 3/2, in ln(progress) + 2 progress: a waveform changes fastest in the ringdown."""
        place = np.log(self.progress) + 2 * self.progress
        apart = np.sqrt(3) * np.abs(place[:, None] - place) / length
        return np.asarray((1 + apart) * np.exp(-apart))

    @property
    def unknown(self) -> Array:
        """The covariance of smooth envelopes of unit size, of which nothing else is known."""
        return np.asarray(self.same_envelope * (self.correlation(3.0) + 0.01 * np.eye(len(self.m))))


@dataclass(frozen=True)
class Envelopes:
    """What the data says of the envelopes around one binary's templates."""

    binary: Coalescence
    nodes: Nodes
    matrix: Array
    """U, shape (values, nodes)."""
    values: Array
    """z."""
    estimate: Array
    """A smooth estimate of s."""
    spread: Array
    """The root of its mean square, with its error, and the same in A and E."""
    size: float
    """That of the quadrupole's envelope, on average."""
    narrow: dict[Mode, Array]
    """For each mode, what z gains if it grows by progress^2 of itself within one of many narrow bumps."""
    slopes: Array
    """d ln s in each parameter, less its mean over the quadrupole: shape (parameters, nodes)."""
    mean_slopes: Array
    """The real part of that mean, shape (parameters,)."""
    importance: Array
    """The weights of the nodes in that mean. They add up to 1."""

    @property
    def snr(self) -> float:
        """Of all modes in all channels."""
        return float(np.sqrt(np.maximum((np.square(np.abs(self.values)) - 2).sum(), 0)))

    @property
    def most_snr(self) -> float:
        """The same, if the noise in the values is two standard deviations lower than is expected."""
        return float(np.sqrt(self.snr**2 + 4 * np.sqrt(len(self.values))))


def measure(spectra: Spectra, binary: Coalescence) -> Envelopes:
    """The envelopes around a binary whose time counts from the spectra's end."""
    tracks, ringdown = mode_tracks(binary, spectra.frequency)
    nodes, basis = _basis(spectra, tracks, ringdown)
    own = [nodes.channel == channel for channel in range(3)]

    def project(bins: Array) -> Array:
        """The products of the basis with columns of shape (3, bins, columns)."""
        products = np.zeros((len(basis), bins.shape[-1]), complex)
        for rows, columns in zip(own, bins, strict=True):
            products[rows] = basis[rows].conj() @ columns
        return products

    normal = np.zeros((len(basis), len(basis)), complex)
    for rows in own:
        normal[np.ix_(rows, rows)] = basis[rows].conj() @ basis[rows].T
    norms = np.sqrt(normal.diagonal().real)
    powers, vectors = np.linalg.eigh(normal / np.outer(norms, norms))
    roots, rotation = np.sqrt(powers[powers > 1e-10])[:, None], vectors[:, powers > 1e-10].conj().T
    to_values = rotation / norms / roots
    overlaps = project(spectra.values[..., None])[:, 0]
    values = to_values @ overlaps

    main = nodes.of(QUADRUPOLE_MODE) & (nodes.channel < 2)
    size = float(np.linalg.norm(values) / np.sqrt(normal[np.ix_(main, main)].sum().real))
    covariance = np.linalg.inv(np.linalg.inv(nodes.unknown) / size**2 + normal / 2)
    estimate = covariance @ overlaps / 2
    squares = np.square(np.abs(estimate)) + covariance.diagonal().real
    twins = nodes.same_mode & (nodes.frequency[:, None] == nodes.frequency)
    twins &= (nodes.channel[:, None] == 2) == (nodes.channel == 2)
    spread = np.sqrt(twins @ squares / twins.sum(axis=1))

    narrow = {}
    for mode in _COUNTS:
        offsets = (2 * spectra.frequency[:, None] / (mode.m * ringdown) - _BUMPS) / (_BUMPS[1] - _BUMPS[0])
        signal = np.array([(estimate * (nodes.of(mode) & rows)) @ basis for rows in own])
        narrow[mode] = to_values @ project(
            signal[..., None] * (np.maximum(1 - np.abs(offsets), 0) * _BUMPS**2)
        )

    # Every mode follows the orbit, so its phase moves m / 2 times as far as the quadrupole's.
    orbit, back = np.unique(nodes.progress * ringdown, return_inverse=True)
    slopes = log_slopes(binary, orbit, [QUADRUPOLE_MODE])[0][:, back]
    importance = main * np.minimum(np.square(norms * spread), _MOST_WEIGHT)
    importance /= importance.sum()
    means = slopes @ importance
    slopes = (slopes - means[:, None]).real + 0.5j * nodes.m * (slopes - means[:, None]).imag
    matrix = roots * rotation * norms
    return Envelopes(
        binary, nodes, matrix, values, estimate, spread, size, narrow, slopes, means.real, importance
    )


def mode_tracks(binary: Coalescence, frequency: Array) -> tuple[dict[Mode, Track], float]:
    """The modes at these frequencies, and the quadrupole's frequency in the ringdown."""
    grid = Grid(frequency, spacing=0.004)
    waveform = Waveform(binary, grid.nodes)
    tracks = {mode: grid.track(track) for mode, track in waveform.tracks.items()}
    amplitude, phase, time = Waveform(binary, grid.nodes * 4 / 5, [Mode(4, 4)]).tracks[Mode(4, 4)]
    tracks[UNMODELLED_MODE] = grid.track(Track(0.4 * amplitude, phase * 5 / 4, time))
    return tracks, waveform.ringdown_frequency


def spline_place(frequency: Array, time: Array) -> Array:
    """The splines' variable, for a mode that has these frequencies in Hz at these rising times in seconds."""
    return np.asarray(np.log(frequency) + frequency / _ARM_SCALE + time / _ORBIT_SCALE)


def splines(knots: Array, place: Array) -> Array:
    """For each knot, the spline that is 1 there and 0 at the others: shape (knots, places).

    Beyond the outer knots a spline goes on for a little, and then stays level.
    """
    reach = knots[0] - 0.7 * (knots[1] - knots[0]), knots[-1] + 0.7 * (knots[-1] - knots[-2])
    return np.asarray(scipy.interpolate.CubicSpline(knots, np.eye(len(knots)))(np.clip(place, *reach)).T)


def _basis(spectra: Spectra, tracks: dict[Mode, Track], ringdown: float) -> tuple[Nodes, Array]:
    """The nodes, and what a unit value at each adds to the bins of its channel: shape (nodes, bins)."""
    frequency, oldest = spectra.frequency, spectra.bands[0].band.times[0] - spectra.end
    nodes, basis = [], []
    for mode, counts in _COUNTS.items():
        amplitude, phase, time = tracks[mode]
        template = amplitude * phasor(phase) * spectra.gain * spectra.weights_at(time)
        time = np.maximum.accumulate(np.clip(time, oldest, 0))
        place = spline_place(frequency, time)
        for channels, count in zip(([0, 1], [2]), counts, strict=True):
            power = np.square(np.abs(template[channels])).sum(axis=0)
            if len(bins := _node_bins(place, power, count)) < 2:
                continue
            shapes = splines(place[bins], place)
            progress = np.minimum(2 * frequency[bins] / (mode.m * ringdown), 1.5)
            for channel in (channel for channel in channels if template[channel].any()):
                nodes += [
                    (*mode, channel, *rest)
                    for rest in zip(frequency[bins], time[bins], progress, strict=True)
                ]
                basis.append(shapes * template[channel])
    return Nodes(*map(np.array, zip(*nodes, strict=True))), np.concatenate(basis)


def _node_bins(place: Array, power: Array, count: int) -> Array:
    """At even steps of the integral of (power per unit of place)^(1/4), which evens out a spline's errors."""
    measure = np.cumsum(power**0.25 * np.gradient(place) ** 0.75)
    return np.unique(np.searchsorted(measure, (np.arange(count) + 0.5) / max(count, 1) * measure[-1]))
