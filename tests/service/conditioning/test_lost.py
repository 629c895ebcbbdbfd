import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

from lisa_alerts.conditioning.buffer import Buffer
from lisa_alerts.conditioning.filling import best_changes
from lisa_alerts.conditioning.lost import conditional_mean
from lisa_alerts.conditioning.noise import fit_filter
from lisa_alerts.conditioning.settings import StreamSettings
from lisa_alerts.conditioning.stream import Stream
from lisa_alerts.conditioning.whitening import Whitener, differences_of
from tests import signals
from tests.running import feed, pipeline, significant

TAPS = np.array([2.0, -0.5, 0.3, 0.1])


@given(holes=st.sets(st.integers(1, 38), min_size=1, max_size=12))
def test_the_changes_are_those_of_plain_least_squares(holes):
    series, holes = np.random.default_rng(0).standard_normal(40), np.array(sorted(holes))
    filters = [linalg.convolution_matrix(taps, 39, "valid") for taps in (TAPS, TAPS[::-1])]
    matrix = np.vstack(filters) @ np.diff(np.eye(40), axis=0)
    expected = np.linalg.lstsq(matrix[:, holes], -matrix @ series)[0]
    np.testing.assert_allclose(best_changes(TAPS, np.diff(series), holes), expected, atol=1e-8)


def tdi_noise(days, step):
    """With the zeros and the steep rise that TDI gives the noise at high frequencies."""
    count = round(days * signals.DAY / step)
    f = np.fft.rfftfreq(count, step)[1:]
    x = 2 * np.pi * f * 8.34
    psd = (
        signals.psd(f) * (1 + (f / 0.02) ** 2) * np.where(x < 1, 1, (np.sin(x) ** 2 + 1e-4) / np.sin(1) ** 2)
    )
    white = np.random.default_rng(0).standard_normal((2, len(f), 2)) @ [1, 1j]
    return np.fft.irfft(np.pad(white * np.sqrt(psd * count / (4 * step)), ((0, 0), (1, 0))), count) + 1e-17


def searched(samples, step, seconds=300.0, order=list):
    packets, settings = signals.packets(samples, step=step, seconds=seconds), StreamSettings()
    stream = Stream.starting_at(packets[0])
    for packet in [packets[0], *order(packets[1:])]:
        stream.add(packet, settings)
        list(stream.segments(packet, settings))
    return stream.segment().samples[0]


def losing(samples, lost):
    return np.where(lost, np.nan, samples)


def whitened(nodes, *, like):
    differences = differences_of(nodes)
    return Whitener(fit_filter(differences_of(like), 64), np.isnan(differences))(differences)[200:-40]


@pytest.mark.parametrize(
    ("step", "days", "pattern"),
    [
        (5.0, 2, lambda index: index % 60 == 0),
        (5.0, 2, lambda index: index % 1000 < 4),
        (10.0, 2, lambda index: index % 211 == 7),
        (1.0, 1, lambda index: np.random.default_rng(1).random(len(index)) < 0.005),
    ],
    ids=["one a packet", "four in a row", "at 10 s", "at random"],
)
def test_lost_samples_cost_no_data_and_add_no_glitch(step, days, pattern):
    samples = tdi_noise(days, step)
    whole = searched(samples, step)
    mended = searched(losing(samples, pattern(np.arange(samples.shape[1]))), step)
    assert np.isnan(mended[40:-40]).sum() == 0
    white = whitened(mended, like=whole)
    assert 0.75 < white.var() < 1.15
    assert np.abs(white).max() < 4.5
    assert np.corrcoef(mended[40:-40], whole[40:-40])[0, 1] > 0.9


@pytest.mark.parametrize(
    "fault", [1e4 * np.random.default_rng(3).standard_normal(500), np.full(500, 1e4)], ids=["noise", "offset"]
)
def test_a_loud_fault_spoils_no_filled_sample_outside_its_veto(fault):
    samples = tdi_noise(1.2, 5.0)
    faulty = losing(samples, np.arange(samples.shape[1]) % 60 == 30)
    faulty[:, 12_000:12_500] += samples.std() * fault
    mended = searched(faulty, 5.0)
    mended[1198:1252] = np.nan  # what a veto of the fault hides
    assert np.isnan(mended[40:-40]).sum() == 54
    white = whitened(mended, like=searched(samples, 5.0))
    assert 0.75 < np.nanvar(white) < 1.15
    assert np.nanmax(np.abs(white)) < 4.5


def test_with_a_sample_lost_from_each_packet_a_source_stays_one_event_that_merges_on_time():
    samples = tdi_noise(5, 5.0) + signals.chirp(5, chirp_mass=1e6, merger_day=4.5, snr=60)
    index = np.arange(samples.shape[1])
    packets = signals.packets(losing(samples, (index > 3.5 * 17280) & (index % 60 == 30)), seconds=300.0)
    (event,) = significant(feed(pipeline("coherent"), packets))
    assert (event[-1].alert_type, event[-1].merger_observed) == ("MERGED", True)
    assert event[0].data_end < 4 * signals.DAY < 4.5 * signals.DAY < event[-1].data_end
    assert event[-1].coalescence_time.value == pytest.approx(4.5 * signals.DAY, abs=3600)


def test_a_backlog_that_comes_newest_first_is_filled_too():
    samples = tdi_noise(1, 5.0)
    mended = searched(
        losing(samples, np.arange(samples.shape[1]) % 60 == 30), 5.0, order=lambda p: p[:100] + p[:99:-1]
    )
    assert np.isnan(mended[40:-40]).mean() < 0.02


def test_a_longer_hole_stays_a_gap():
    samples = tdi_noise(1, 5.0)
    samples[:, 5000:5007] = np.nan
    assert np.flatnonzero(np.isnan(searched(samples, 5.0)[10:])).tolist() == [489, 490, 491, 492]


def test_the_samples_that_are_kept_stay_few_between_searches():
    settings, packets = StreamSettings(search_cadence=86400), signals.packets(tdi_noise(0.5, 0.25), step=0.25)
    stream = Stream.starting_at(packets[0])
    for packet in packets:
        stream.add(packet, settings)
        assert len(stream.buffer.recent.samples.pages) <= 64


def test_filled_values_keep_no_older_samples_alive():
    samples = tdi_noise(1, 5.0)
    buffer = Buffer(origin=0.0, step=5.0)
    buffer.place(0, losing(samples, np.arange(samples.shape[1]) % 1000 == 500))
    assert buffer.fill_lost_samples() == 2500
    assert list(buffer.recent.samples.pages) == list(range(9, 17))
    assert buffer.fill_lost_samples() == np.inf


def test_too_many_lost_samples_stay_lost():
    samples = tdi_noise(0.15, 0.25)[0]
    assert conditional_mean(samples, np.arange(len(samples)) % 8 > 4, 1024) is None
