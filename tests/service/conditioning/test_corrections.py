"""Vetoed and revised data, against streams that were sent as they should have been."""

import numpy as np
import pytest

from lisa_alerts.conditioning import vetoes
from lisa_alerts.conditioning.settings import StreamSettings
from lisa_alerts.conditioning.stream import Stream
from lisa_alerts.conditioning.vetoes import Vetoes
from lisa_alerts.core.errors import PacketRejectedError
from lisa_schemas import Unit, Veto
from tests import signals

GOOD = signals.noise(1.5)
BAD = GOOD + 1e4 * signals.noise(1.5, seed=1)


def cut(samples, start, stop, size, *, step=5.0, **fields):
    """Packets of the samples between two indices."""
    return [
        signals.packet(samples[:, i : min(i + size, stop)], 7.0 + i * step, step=step).model_copy(
            update=fields
        )
        for i in range(start, stop, size)
    ]


def filled(packets):
    stream = Stream.starting_at(packets[0])
    stream.buffer.keep_fine_band(True)
    for packet in packets:
        stream.add(packet, StreamSettings())
        if not packet.revision:
            stream.buffer.fill_lost_samples()  # As a search would, which frees the older samples.
    return stream


def bands(segment):
    return segment.samples, segment.read_fine().samples


def spoilt(start, stop, values=BAD):
    return np.hstack([GOOD[:, :start], values[:, start:stop], GOOD[:, stop:]])


def assert_alike(segment, expected, *, lost_seconds=0):
    """Beside a gap, the buffer takes a node that lacks a few millionths of its weight for whole."""
    tolerance = 1e-4 if lost_seconds else 1e-9
    for ours, theirs, step in zip(bands(segment), bands(expected), (50, 10), strict=True):
        assert not (np.isnan(theirs) & ~np.isnan(ours)).any()
        assert (np.isnan(ours) & ~np.isnan(theirs)).sum(axis=1).max() * step <= lost_seconds
        np.testing.assert_allclose(
            ours, np.where(np.isnan(ours), np.nan, theirs), atol=tolerance * np.nanstd(theirs)
        )


@pytest.mark.parametrize("step", [5.0, 3.0])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("size", [7, 60, 5000])
def test_a_revision_of_recent_samples_leaves_no_trace_of_the_old_ones(size, order, step):
    revised = cut(GOOD, 2003, 2500, size, step=step, revision=1)[::order]
    stream = filled(cut(spoilt(2003, 2500), 0, 5000, 2400, step=step) + revised)
    assert_alike(stream.segment(), filled(cut(GOOD, 0, 5000, 2400, step=step)).segment())
    assert stream.repeated_samples == 0


@pytest.mark.parametrize("order", [1, -1])
def test_a_revision_of_older_samples_costs_only_its_two_edges(order):
    revised = cut(GOOD, 2000, 3000, 60, revision=1)[::order]
    stream = filled(cut(spoilt(2000, 3000), 0, 24000, 2400) + revised)
    assert_alike(stream.segment(), filled(cut(GOOD, 0, 24000, 2400)).segment(), lost_seconds=2 * 310)


@pytest.mark.parametrize("seed", range(4))
def test_the_highest_revision_stands_in_any_order(seed):
    layers = [
        *cut(spoilt(1000, 3000), 500, 5000, 900),
        *cut(spoilt(1500, 2500, 2 * BAD), 1000, 3000, 700, revision=1),
        *cut(GOOD, 1500, 2500, 300, revision=2),
    ]
    shuffled = [layers[i] for i in np.random.default_rng(seed).permutation(len(layers))]
    stream = filled(cut(GOOD, 0, 500, 500) + shuffled + layers[::-1])
    assert_alike(stream.segment(), filled(cut(GOOD, 0, 5000, 2400)).segment())


def test_a_revision_of_phases_loses_at_most_the_differences_at_its_edges():
    first = cut(spoilt(2000, 2500), 0, 5000, 2400, unit=Unit.RADIANS)
    stream = filled(first + cut(GOOD, 2000, 2500, 60, unit=Unit.RADIANS, revision=1))
    ours, theirs = stream.segment(), filled(cut(GOOD, 0, 5000, 2400, unit=Unit.RADIANS)).segment()
    edges = np.abs(ours.times[:, None] - [10_000, 12_500]).min(axis=1) < 120
    scale = np.nanstd(theirs.samples)
    np.testing.assert_allclose(ours.samples[:, ~edges], theirs.samples[:, ~edges], atol=1e-9 * scale)
    assert np.nanmax(np.abs(ours.samples)) < 30 * scale


@pytest.mark.parametrize("revision", [0, 1])
def test_an_overlap_that_is_no_higher_revision_is_counted_and_logged(caplog, revision):
    stream = filled(cut(GOOD, 0, 2400, 2400, revision=1) + cut(BAD, 100, 160, 60, revision=revision))
    assert_alike(stream.segment(), filled(cut(GOOD, 0, 2400, 2400)).segment())
    (record,) = caplog.records
    assert (stream.repeated_samples, record.samples, record.start_time) == (60, 60, 507.0)


def veto(start, end, **fields):
    return Veto(stream_id="test", start=start, end=end, **fields)


def test_a_veto_is_a_gap_in_both_bands_until_it_is_lifted():
    segment, held = filled(cut(spoilt(2000, 2500), 0, 5000, 2400)).segment(), Vetoes()
    gap = filled(cut(spoilt(2000, 2500, np.nan * GOOD), 0, 5000, 2400)).segment()
    assert [held.apply(veto(10_007, 12_507)) for _ in range(2)] == [True, False]
    held.apply(veto(11_000, 12_000))
    held.apply(veto(11_000, 12_000, lifted=True))
    assert_alike(held.hide(segment), gap, lost_seconds=50)
    held.apply(veto(10_007, 12_507, lifted=True))
    assert held.hide(segment) is segment


def test_bad_vetoes_are_refused_with_the_cause(monkeypatch):
    monkeypatch.setattr(vetoes, "MOST_VETOES", 1)
    held = Vetoes(spans=[(0, 10)])
    with pytest.raises(PacketRejectedError, match=r"but one from 0\.0 to 10\.0 s is"):
        held.apply(veto(0, 5, lifted=True))
    with pytest.raises(PacketRejectedError, match="which is the limit"):
        held.apply(veto(20, 30))
    with pytest.raises(ValueError, match="must lie after the start"):
        veto(5, 5)
    held.forget(31 * signals.DAY)
    assert held.apply(veto(20, 30))
