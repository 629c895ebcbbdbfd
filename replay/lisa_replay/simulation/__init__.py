"""A stand-in for the SangriaHM data, in memory.

simulation = simulate(Scenario(seed=7, days=90), sangria_catalogue())
for message in messages(simulation.recording): ...
"""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lisa_alerts.core.models import Array
from lisa_alerts.core.units import DAY
from lisa_replay.playback.recording import Recording
from lisa_replay.readers.orbits import ldc_orbit
from lisa_replay.scenario import Approximant, Scenario
from lisa_replay.scenario.settings import fastest_spin
from lisa_replay.scenario.sources import Source, Truth, icrs_direction
from lisa_replay.simulation.artefacts import add_gaps, add_glitches
from lisa_replay.simulation.galaxy import add_hum, add_lines
from lisa_replay.simulation.glitches import Glitch, draw_glitches, glitch_signal
from lisa_replay.simulation.instrument import TO_XYZ, NoiseGrid, instrument_noise
from lisa_replay.simulation.limit import limit_lead_days, total_snr
from lisa_replay.simulation.mergers import INSPIRAL, Signal, lisabeta_parameters, merger_signal
from lisa_replay.simulation.response import respond
from lisa_replay.simulation.waveforms.eccentric import eccentric_waveform
from lisa_replay.simulation.waveforms.precessing import precessing_waveform, require_lalsuite

__all__ = ["Scenario", "Simulation", "simulate"]

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Simulation:
    """Simulated data from mission time 0, and what went into it."""

    scenario: Scenario
    observed: Array
    """X, Y and Z, shape (3, n), in fractional frequency."""
    mergers: Array
    """The sources' part of `observed`."""
    sources: tuple[Source, ...]
    limits: tuple[float, ...]
    """Each source's greatest possible warning in days; NaN if it merges after the data ends."""
    glitches: tuple[Glitch, ...] = ()
    """Those of `scenario.glitches`, without the kicks of `scenario.artefacts`."""
    snrs: tuple[float, ...] = ()
    """Each source's total SNR; NaN like its limit."""

    @property
    def recording(self) -> Recording:
        """The observed data with its orbit, to be cut into packets."""
        scenario = self.scenario
        data = Recording.from_array(self.observed, step=scenario.step, tdi_generation=scenario.tdi_generation)
        return replace(data, read_orbit=lambda: ldc_orbit(data.span()))

    @property
    def truths(self) -> list[Truth]:
        """What to score alerts against."""
        snrs = self.snrs or [math.nan] * len(self.sources)
        return [
            Truth(
                source.chirp_mass,
                source.arrival_time,
                limit,
                icrs_direction(source.ecliptic_latitude, source.ecliptic_longitude),
                source.distance,
                None if math.isnan(snr) else snr,
            )
            for source, limit, snr in zip(self.sources, self.limits, snrs, strict=True)
        ]


def simulate(scenario: Scenario, sources: Sequence[Source] = ()) -> Simulation:
    """Instrument noise, the turning Galaxy and `sources`. The noise depends on the scenario alone."""
    step, generation = scenario.step, scenario.tdi_generation
    size = round(scenario.days * DAY / step)
    if any(source.precessing for source in sources):
        require_lalsuite()  # before the work, not after it
    instrument, hum, lines, artefacts, bursts = np.random.default_rng(scenario.seed).spawn(5)
    grid = NoiseGrid(size, step, generation)
    noise = instrument_noise(instrument, grid)
    add_hum(noise[:2], hum, grid, step)
    add_lines(noise[:2], lines, step, generation)

    mergers = np.zeros(noise.shape)
    injected = [_inject(source, scenario, noise, mergers) for source in sources]
    limits, snrs = tuple(limit for limit, _ in injected), tuple(snr for _, snr in injected)
    if sources:
        noise += mergers
        mergers = TO_XYZ @ mergers
    glitches = draw_glitches(bursts, scenario)
    for glitch in glitches:
        glitch_signal(glitch, step, generation).add_to(noise)
    observed = TO_XYZ @ noise
    if scenario.artefacts:
        add_glitches(observed, artefacts, step, generation)
        add_gaps(observed, artefacts, step)
    return Simulation(scenario, observed, mergers, tuple(sources), limits, glitches, snrs)


def _inject(source: Source, scenario: Scenario, noise: Array, mergers: Array) -> tuple[float, float]:
    """Add a source to `mergers`, and return its limit and its SNR."""
    end = scenario.days * DAY
    if source.coalescence_time - INSPIRAL > end:
        return math.nan, math.nan
    wave = _signal(source, scenario)
    wave.add_to(mergers)
    if source.arrival_time > end:
        return math.nan, math.nan
    merger, step = source.coalescence_time, scenario.step
    limit = limit_lead_days(noise, wave, merger, step, source.chirp_mass)
    return limit, total_snr(wave, merger, step, scenario.tdi_generation)


def _signal(source: Source, scenario: Scenario) -> Signal:
    approximant, step, generation = scenario.approximant.value, scenario.step, scenario.tdi_generation
    if source.precessing:
        return respond(precessing_waveform(source), source, step, generation)
    _warn_of_spins(source, scenario.approximant)
    if source.eccentricity:
        return respond(eccentric_waveform(source, approximant), source, step, generation)
    return merger_signal(source, approximant, step, generation)


def _warn_of_spins(source: Source, approximant: Approximant) -> None:
    binary = lisabeta_parameters(source)
    spin = max(abs(binary["chi1"]), abs(binary["chi2"]))
    if spin > (fastest := fastest_spin(approximant, binary["m1"] / binary["m2"])):
        log.warning(
            "the source that merges on day %.1f has an aligned spin of %.3f, but at its mass ratio %s holds "
            "only to %g",
            *(source.coalescence_time / DAY, spin, approximant.value, fastest),
        )
