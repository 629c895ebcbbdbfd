"""The alert: all that is known of one event at one moment."""

from datetime import datetime, timedelta
from enum import StrEnum
from typing import Self

from pydantic import Field, field_validator, model_validator

from lisa_schemas import limits
from lisa_schemas.base import FileBytes, Message, UtcTime
from lisa_schemas.review import Judgement


class AlertType(StrEnum):
    """Where an alert stands in the life of its event."""

    INITIAL = "INITIAL"
    UPDATE = "UPDATE"
    MERGED = "MERGED"
    RETRACTION = "RETRACTION"


class Milestone(StrEnum):
    """Why a person should read an alert. OTHER is what a reader sees of a reason that is newer than it."""

    SIGNIFICANT = "SIGNIFICANT"
    TIME_MOVED = "TIME_MOVED"
    SKY_SHRANK = "SKY_SHRANK"
    WEEK_LEFT = "WEEK_LEFT"
    DAY_LEFT = "DAY_LEFT"
    HOURS_LEFT = "HOURS_LEFT"
    MERGED = "MERGED"
    RETRACTED = "RETRACTED"
    OTHER = "OTHER"
    PROTECTION_GREW = "PROTECTION_GREW"
    CONFIRMED = "CONFIRMED"


class IntervalKind(StrEnum):
    """What the bounds of an estimate mean."""

    CREDIBLE_90 = "CREDIBLE_90"
    FAP_CONTOUR = "FAP_CONTOUR"


class Interval(Message):
    """An estimate with its bounds, in the unit of the field that holds it."""

    value: float
    """The best estimate, in the unit of the field that holds it."""
    lower: float
    """The lower bound, in the same unit."""
    upper: float
    """The upper bound, in the same unit."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.lower > self.upper:
            raise ValueError(f"the lower bound {self.lower} is above the upper bound {self.upper}")
        return self


class Span(Message):
    """A stretch of time, in mission seconds."""

    start: float
    """Its start, in mission seconds."""
    end: float
    """Its end, in mission seconds."""


class Detection(Message):
    """How strongly one configuration of one search sees the event in one channel."""

    search: str
    """`coherent`, `light`, `merger-only` or `excess-power`. A later release may add others."""
    configuration: str
    """Name of the search's configuration."""
    channel: str
    """`A` or `E`."""
    log10_fap: float | None = None
    """Base-10 logarithm of the false-alarm probability of the best chirp slice (excess power)."""
    snr: float | None = None
    """Matched-filter signal-to-noise ratio (all searches but excess power)."""


class Evidence(Message):
    """Natural logarithms of the odds of each explanation of a fit, with its prior, against Gaussian noise."""

    log_odds: float
    """Of a binary of its own against all other explanations together. The false-alarm rate follows from the
    highest that the event has had."""
    binary: float
    """That it is a binary of its own."""
    noise: float
    """That it is noise: above 0 by as much as an uncertain or locally raised noise level can explain."""
    glitch: float | None = None
    """That it is a glitch; null if nothing in the data points to one."""
    line: float | None = None
    """That it is a steady line, or a binary that is months from its merger; null likewise."""
    other_binaries: float | None = None
    """That it belongs to a binary that is known already; null likewise."""
    converged: bool = True
    """False if the integral for `binary` rests on too few samples, and so may be off by a few."""


class Stretch(Message):
    """The fitted inspiral, and the data along it, in one stretch of time."""

    start: float
    """Mission seconds."""
    end: float
    """Mission seconds."""
    signal: float
    """The SNR of the fitted signal in this stretch, in A and E together."""
    data: float
    """The SNR that the data has along that signal. Noise alone gives 0, with a standard deviation of 1."""


class DataQuality(Message):
    """What the searches lacked in the ten days up to `data_end`."""

    usable_fraction: float
    """Share of the samples that were searched, from 0 to 1."""
    gaps: tuple[Span, ...] = ()
    """Data that was missing, oldest first; the newest 32 stretches."""
    cuts: tuple[Span, ...] = ()
    """Data that was cut as a glitch, oldest first; the newest 32 stretches."""
    dead_channels: tuple[str, ...] = ()
    """Channels without usable data."""
    external_noise: bool = False
    """Whether the ground segment's noise spectrum was used rather than the service's own estimate."""


class PastEstimate(Message):
    """The estimates of an earlier alert of the same event."""

    record_number: int
    """The number of that alert."""
    data_end: float
    """End of the newest packet then, in mission seconds."""
    chirp_mass: Interval
    """Detector-frame solar masses."""
    coalescence_time: Interval
    """Mission seconds."""
    snr: float | None = None
    """Signal-to-noise ratio of the inspiral in A and E together; null if no matched filter saw it."""


class Forecast(Message):
    """The size that a later sky map of the event is expected to have."""

    time: float
    """End of that map's data, in mission seconds. One after the merger stands for the merger's own map."""
    area_90: float
    """Square degrees expected in its 90% credible region."""
    lower: float
    """Square degrees: about one map in twenty turns out smaller."""
    upper: float
    """Square degrees: about one map in twenty turns out larger."""


class Sky(Message):
    """Where a source is, in brief. Most maps have several modes, so point with the map itself."""

    ra: float
    """Right ascension of the map's peak, in ICRS degrees."""
    dec: float
    """Declination of the map's peak, in ICRS degrees."""
    area_50: float
    """Square degrees in the 50% credible region."""
    area_90: float
    """Square degrees in the 90% credible region."""
    luminosity_distance: Interval
    """The median and the central 90% over the whole sky, in Mpc."""
    data_end: float
    """End of the data that the map was made from, in mission seconds."""
    includes_merger: bool = False
    """The map uses the merger and ringdown, and not the inspiral alone."""
    sun_fraction: float | None = None
    """Probability that the source lies within 45 degrees of the Sun at the merger, as seen from the Earth."""
    forecast: tuple[Forecast, ...] = ()
    """The areas to expect a day before the merger, four hours before, and after it: those still to come."""


class Versions(Message):
    """What made the alert."""

    schema_version: int
    """Version of the schema that the alert was written with."""
    software: str
    """Version of lisa-alerts."""
    configuration: str
    """Digest of the search settings."""


class Alert(Message):
    """One self-contained statement about one event."""

    event_id: str
    """Stable for one source, from first alert to last. Starts with `M` for mock data."""
    alert_id: str
    """Deterministic: a repeat of this alert has the same id."""
    record_number: int = Field(ge=1)
    """Count from 1 within the event."""
    alert_type: AlertType
    """INITIAL, UPDATE, MERGED (the last word on a real source) or RETRACTION (on a false one). The INITIAL
    of a source that is found only by its merger comes after that, and has a `total_snr`."""
    significant: bool
    """Fit to act on: a person has confirmed it, or its false-alarm rate over all searches is under a cut,
    by default one a year."""
    mock: bool
    """The data was replayed or simulated."""
    stream_id: str
    """The stream of packets in which the event was found."""
    data_end: float
    """End of the newest packet received, in mission seconds."""
    chirp_mass: Interval
    """Detector-frame solar masses."""
    coalescence_time: Interval
    """Arrival of the merger at the constellation, in mission seconds."""
    coalescence_time_utc: UtcTime
    """`coalescence_time.value` in UTC, to the millisecond."""
    interval_kind: IntervalKind
    """What the bounds mean: a 90% credible interval, or the extent of a false-alarm-probability contour."""
    protected_period: Span
    """No interruption of the data should be scheduled in this window, in mission seconds."""
    false_alarm_rate: float = Field(ge=0)
    """Rate of noise events at least this strong, over all searches, in Hz."""
    snr: float | None = None
    """Signal-to-noise ratio of the inspiral in A and E together; null if no matched filter sees it."""
    detections: tuple[Detection, ...]
    """The significance in each search, configuration and channel that sees the event."""
    coincident: bool
    """The event is seen in A and in E."""
    merger_observed: bool | None = None
    """From MERGED on, whether there was data at the merger, and a search of it; otherwise null."""
    reason: str | None = None
    """On RETRACTION, why; otherwise null."""
    data_quality: DataQuality
    """What data was missing or cut."""
    history: tuple[PastEstimate, ...] = ()
    """Earlier estimates, oldest first, thinned to at most 32."""
    versions: Versions
    """The schema, software and search settings that made the alert."""
    created_at: UtcTime
    """Wall-clock time in UTC: the only field that may differ between two runs on the same packets."""
    mass_ratio: Interval | None = None
    """The heavier mass over the lighter, so at least 1; null if it was not fitted."""
    spin: Interval | None = None
    """Effective spin along the orbit's axis, from -1 to 1; null if it was not fitted."""
    eccentricity: Interval | None = None
    """Of the orbit, 30 days before the merger; null if it was not fitted."""
    sky: Sky | None = None
    """The event's newest sky map in brief; null until it has one."""
    sky_map: FileBytes | None = Field(None, max_length=limits.MAX_SKY_MAP_BYTES, repr=False)
    """That map as a multi-order HEALPix FITS file, where it is new and in each milestone; otherwise null."""
    milestones: tuple[Milestone, ...] = ()
    """Why a person should read this alert; empty for a routine update, and for a weak event."""
    total_snr: float | None = None
    """Signal-to-noise ratio with the merger and ringdown; null until a search or a fit has seen them."""
    total_mass: Interval | None = None
    """The sum of the two masses, in detector-frame solar masses; null if it was not fitted."""
    poor_fit: bool = False
    """The merger was fitted only with wide errors, or not at all, so that the search's estimates stand."""
    source_total_mass: Interval | None = None
    """The sum of the two masses, in source-frame solar masses; null without a distance."""
    redshift: Interval | None = None
    """That of the luminosity distance, in the cosmology of Planck 2018; null without a distance."""
    samples: dict[str, tuple[float, ...]] | None = Field(None, repr=False)
    """In milestones: up to 500 joint posterior samples of equal weight, by bilby's names of the parameters;
    otherwise null."""
    url: str | None = None
    """The event's page; null unless the operator has set a public address."""
    review: Judgement | None = None
    """The newest review of the event by a person; null if there was none."""
    evidence: Evidence | None = None
    """For each explanation of the signal; null unless a matched filter has just weighed them."""
    trace: tuple[Stretch, ...] = Field((), repr=False)
    """The data with the inspiral that was last weighed; empty if no inspiral was, as for a merger alone."""

    @field_validator("samples")
    @classmethod
    def _check_samples(
        cls, samples: dict[str, tuple[float, ...]] | None
    ) -> dict[str, tuple[float, ...]] | None:
        counts = {len(values) for values in (samples or {}).values()}
        if len(counts) > 1 or max(counts, default=0) > limits.MAX_POSTERIOR_SAMPLES:
            raise ValueError(f"all parameters need one count, of at most {limits.MAX_POSTERIOR_SAMPLES}")
        return samples

    def __hash__(self) -> int:
        # A frozen model hashes all its fields, which the map of samples would not allow.
        return hash(self.alert_id)

    @property
    def has_rung_down(self) -> bool:
        """Whether the merger and ringdown have been seen. If so, even an INITIAL alert is no warning."""
        return self.total_snr is not None

    def utc(self, mission_time: float) -> datetime:
        """One of this alert's times in UTC, such as `alert.utc(alert.protected_period.start)`.

        It is exact to 2 ms for each day from the merger, unless a leap second falls in between.
        """
        offset = round(mission_time - self.coalescence_time.value, 3)
        return self.coalescence_time_utc + timedelta(seconds=offset)
