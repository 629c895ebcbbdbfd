"""Each move, on made-up data."""

import numpy as np
import pytest

from lisa_alerts.binary.harmonics import QUADRUPOLE, Harmonic
from lisa_alerts.binary.waveform import Binary
from lisa_alerts.core.units import DAY, HOUR
from lisa_alerts.fitting.fit import fit
from lisa_alerts.model import moves
from lisa_alerts.model.comparison import compare_split
from lisa_alerts.model.model import Model
from lisa_alerts.model.sources import source_of
from lisa_alerts.model.stored import StoredModel
from tests.service.injections import COUNT, END, empty, holding, injection, white_noise, with_source

LOUD, CROSSING = Binary(8e5, END + 3 * DAY, 0.2, 0.3), Binary(1.3e6, END + 0.6 * DAY, 0.24, 0.0)


def search_from(start):
    return lambda residual: fit(start, residual.even, residual, floor=0)


def test_a_birth_leaves_the_old_model_as_it_was_and_wins_by_the_power_that_it_takes_less_its_cost():
    none = Model(holding(white := injection(empty(), LOUD, 12) + white_noise(0)))
    one = with_source(none, LOUD)
    assert (list(none.terms), list(one.terms)) == ([], [1])
    np.testing.assert_array_equal(none.residual.white, white * empty().usable)
    source = source_of(one, 1)
    taken = (
        np.square(none.residual.white, dtype=float).sum() - np.square(one.residual.white, dtype=float).sum()
    )
    assert taken == pytest.approx(source.fit.snr**2, rel=0.1)
    expected = taken / 2 + source.fit.log_occam + source.signal.log_occam
    assert 20 < one.log_odds(none) == pytest.approx(expected, abs=0.1)
    assert one.without(1).log_odds(none) == 0
    assert with_source(one.without(1), LOUD).last_number == 2


def test_sources_that_cross_settle_on_their_own_signals():
    signals = [injection(empty(), LOUD, 200), injection(empty(), CROSSING, 40)]
    first = with_source(Model(holding(sum(signals) + white_noise(0))), LOUD)
    both = with_source(first, CROSSING)
    settled = moves.settle(both, first)
    assert settled.log_odds(both) > 5
    for number, binary, signal in zip((1, 2), (LOUD, CROSSING), signals, strict=True):
        alone = np.linalg.norm(with_source(Model(holding(signal + white_noise(0))), binary).white - signal)
        assert np.linalg.norm(both.terms[number].white - signal) > 3 * alone
        assert np.linalg.norm(settled.terms[number].white - signal) < 1.2 * alone


def test_a_source_that_overlaps_no_change_is_not_fitted_again():
    light = Binary(1e5, END + 10 * DAY, 0.24, 0.0)
    white = injection(empty(), CROSSING, 30) + injection(empty(), light, 20) + white_noise(0)
    first = with_source(Model(holding(white)), CROSSING)
    both = with_source(first, light)
    assert moves.settle(both, first) is both


def test_what_a_loud_source_leaves_counts_as_noise_for_its_neighbour_alone():
    last_hours = np.arange(COUNT) > COUNT - 150
    near = Binary(2e6, END + 3 * HOUR, 0.22, 0.0)
    white = (loud := injection(empty(), near, 600)) + injection(empty(), LOUD, 30) + white_noise(0)
    model = with_source(with_source(Model(holding(white)), near), LOUD)
    spoilt = Model(holding(white + 0.3 * loud * last_hours), model.terms)
    assert np.square(spoilt.residual.ungated[:, last_hours]).mean() > 20
    assert np.square(spoilt.residual.white[:, last_hours]).mean() < 1.5
    assert spoilt.seen_by(2).window[:, last_hours].mean() < 0.3
    assert spoilt.seen_by(1).window[:, last_hours].mean() > 0.95
    assert spoilt.seen_by(2).window[:, 300 : COUNT - 200].mean() > 0.999


@pytest.mark.parametrize("seed", range(3))
def test_a_merge_joins_two_harmonics_under_the_older_number(seed):
    truth = Binary(1e6, END + 3 * DAY, 0.12, 0.0)
    third = truth._replace(chirp_mass=truth.chirp_mass * (2 / 3) ** 1.6)
    white = injection(empty(), truth, 14, (Harmonic(3),)) + white_noise(seed)
    alone = with_source(Model(holding(white)), third, reread=False)
    two = with_source(
        Model(holding(white + injection(empty(), truth, 20)), alone.terms, last_number=1), truth
    )
    one = moves.merge(two, 2, into=1)
    assert list(one.terms) == [1]
    assert source_of(one, 1).fit.leading == QUADRUPOLE
    assert source_of(one, 1).fit.binary.chirp_mass == pytest.approx(truth.chirp_mass, rel=0.03)
    assert one.log_odds(two) > 0


@pytest.mark.parametrize("seed", range(4))
def test_the_two_tracks_of_an_eccentric_binary_stay_one_source_after_a_poor_fit(seed):
    truth, sideband = Binary(3.8e6, END + 4 * DAY, 0.14, 0.0, 0.25), Harmonic(2, 1)
    white = injection(empty(), truth, 24) + injection(empty(), truth, 26, (sideband,)) + white_noise(seed)
    one = with_source(Model(holding(white)), truth, leading=sideband)
    new = source_of(one, 1).fit
    old = new._replace(binary=new.binary._replace(chirp_mass=0.94 * new.binary.chirp_mass))
    two = moves.split(one, 1, source_of(one, 1)._replace(fit=old), search_from(truth))
    assert two is None or two.log_odds(one) < 0


@pytest.mark.parametrize("seed", range(3))
def test_a_split_tells_a_newcomer_from_the_source_beside_it(seed):
    known, newcomer = Binary(3e6, END + 3 * DAY, 0.22, 0.0), Binary(2e6, END + 2 * DAY, 0.22, 0.0)
    white = injection(empty(), known, 25) + white_noise(seed)
    old = source_of(with_source(Model(holding(white)), known), 1)
    one = with_source(Model(holding(white + injection(empty(), newcomer, 15))), known)
    two = moves.split(one, 1, old, search_from(newcomer))
    assert two.log_odds(one) > 0
    assert compare_split(one, 1, two)
    assert source_of(two, 1).fit.snr == pytest.approx(old.fit.snr, rel=0.05)
    assert source_of(two, 2).fit.binary.chirp_mass == pytest.approx(newcomer.chirp_mass, rel=0.1)


def test_a_merge_does_not_leave_a_source_for_a_fainter_one():
    faint = Binary(2.5e5, END + 6 * DAY, 0.22, 0.0)
    white = injection(empty(), LOUD, 14) + injection(empty(), faint, 10) + white_noise(0)
    one = moves.merge(with_source(with_source(Model(holding(white)), LOUD), faint), 2, into=1)
    assert source_of(one, 1).fit.binary.chirp_mass == pytest.approx(LOUD.chirp_mass, rel=0.1)


def test_harmonics_that_the_data_lacks_are_not_held_against_a_binary():
    def signal(*harmonics):
        white = injection(empty(), LOUD, 60, harmonics) + white_noise(0)
        return source_of(with_source(Model(holding(white)), LOUD), 1).signal

    bare, full = signal(QUADRUPOLE), signal(QUADRUPOLE, Harmonic(3), Harmonic(4))
    assert bare.cost_of_absent > full.cost_of_absent + 10
    assert 0 < bare.cost_of_absent < -bare.log_occam


def test_a_split_must_gain_more_than_a_loud_waveform_can_be_wrong():
    loud, mimic = Binary(2e6, END + 6 * HOUR, 0.22, 0.0), Binary(3e5, END + 2 * DAY, 0.22, 0.0)

    def verdict(snr):
        white = injection(empty(), loud, snr) + injection(empty(), mimic, 14) + white_noise(0)
        one = with_source(Model(holding(white)), loud)
        two = with_source(one, mimic)
        assert two.log_odds(one) > 20
        return compare_split(one, 1, two)

    assert verdict(50)
    assert verdict(1500) is None


def test_a_source_without_a_signal_is_fitted_after_the_others_have_been_subtracted():
    signals = [injection(empty(), CROSSING, 100), injection(empty(), LOUD, 200)]
    known, guest = (
        source_of(with_source(Model(holding(signal + white_noise(0))), binary), 1)
        for binary, signal in zip((CROSSING, LOUD), signals, strict=True)
    )
    stored = StoredModel(sources={1: known, -1: guest._replace(signal=None)})
    model = stored.placed_in(holding(sum(signals) + white_noise(0)))
    assert np.linalg.norm(model.terms[-1].white - signals[1]) < 8
