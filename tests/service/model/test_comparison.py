"""The decision between a binary, part of a known one, a glitch, a line and noise, on made-up data."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lisa_alerts.binary.harmonics import Harmonic
from lisa_alerts.binary.waveform import Binary
from lisa_alerts.core.evidence import Evidence
from lisa_alerts.core.rates import shipped_calibration
from lisa_alerts.core.units import DAY, HOUR, YEAR
from lisa_alerts.events.settings import EventSettings
from lisa_alerts.fitting.fit import fit
from lisa_alerts.model.comparison import WORTH_KEEPING, compare
from lisa_alerts.model.glitches import Glitch
from lisa_alerts.model.identity import Track, log_odds_of_polarisation, may_merge_together
from lisa_alerts.model.lines import Line, distant_binary
from lisa_alerts.model.model import Model
from lisa_alerts.model.sources import Source, amended, source_of
from tests.service.injections import (
    COUNT,
    END,
    empty,
    holding,
    injection,
    scaled,
    sine_gaussian,
    tone,
    white_noise,
    with_candidate,
    with_source,
)

KNOWN = Binary(1e6, END + 3 * DAY, 0.15, 0.0)
HEAVY = [Binary(m, END + h * HOUR, 0.22, 0) for m in (3e6, 6e6, 1.2e7) for h in (-2, 1.5, 4, 10)]


def verdict_on(start, model, **options):
    model = with_candidate(model, start, **options)
    return model and compare(model, model.last_number)


def is_significant(verdict):
    rate = shipped_calibration().rate(verdict.evidence.log_odds)
    return rate < EventSettings().significant_per_year / YEAR


def followed(verdict):
    return [n for n, source in verdict.model.all_of(Source).items() if source.log_odds > WORTH_KEEPING]


def knowing(binary, snr, extra):
    """A model of a source that was fitted before `extra` was added to the data."""
    white = injection(empty(), binary, snr) + white_noise(0)
    return Model(holding(white + extra), with_source(Model(holding(white)), binary).terms, last_number=1)


@given(st.lists(st.floats(-1e6, 1e6), min_size=5, max_size=5), st.floats(0, 100))
def test_another_explanation_never_adds_to_the_odds(values, more):
    evidence = Evidence(*values)
    assert math.isfinite(evidence.log_odds)
    assert evidence.log_odds <= evidence.binary - max(values[1:]) + 1e-6
    assert evidence._replace(glitch=evidence.glitch + more).log_odds <= evidence.log_odds + 1e-6


def test_a_fit_of_noise_dies():
    verdict = verdict_on(KNOWN, Model(holding(injection(empty(), KNOWN, 4) + white_noise(0))))
    assert verdict.evidence.log_odds < WORTH_KEEPING
    assert not verdict.model.terms


@pytest.mark.parametrize("harmonic", [Harmonic(3), Harmonic(4), Harmonic(2, 1)], ids=str)
@pytest.mark.parametrize("snr", [10, 25])
def test_another_track_of_a_known_source_is_part_of_it(harmonic, snr):
    truth = KNOWN._replace(eccentricity=0.2 * harmonic.j)
    model = knowing(truth, 30, injection(empty(), truth, snr, (harmonic,)))
    start = truth._replace(chirp_mass=truth.chirp_mass * (2 / harmonic.multiple) ** 1.6, eccentricity=0.0)
    starts = (start._replace(chirp_mass=start.chirp_mass * x) for x in np.arange(1, 1.16, 0.01))
    fits = [
        found for each in starts if (found := fit(each, model.residual.even, model.residual, reread=False))
    ]
    verdict = verdict_on(max(fits, key=lambda found: found.log_evidence).binary, model, reread=False)
    assert verdict.evidence.binary > 10
    assert verdict.evidence.other_binaries > verdict.evidence.binary
    assert harmonic.j or list(verdict.model.terms) == [1]


@pytest.mark.parametrize(
    "other",
    [
        KNOWN._replace(chirp_mass=1.5e6),
        KNOWN._replace(chirp_mass=5.2e5, coalescence_time=END + 4 * DAY),
        KNOWN._replace(coalescence_time=END + 4.5 * DAY),
    ],
    ids=["same time, between harmonics", "a day after the third harmonic", "same mass, over a day later"],
)
def test_a_neighbour_of_a_known_source_is_its_own(other):
    verdict = verdict_on(other, knowing(KNOWN, 60, injection(empty(), other, 12)))
    assert is_significant(verdict)
    assert followed(verdict) == [1, 2]


def test_a_far_fainter_track_just_beside_a_known_one_may_be_its_precession():
    sideband = KNOWN._replace(coalescence_time=END + 3 * DAY + 6 * HOUR)
    assert followed(verdict_on(sideband, knowing(KNOWN, 60, injection(empty(), sideband, 12)))) == [1]


@pytest.mark.parametrize("snr", [150, 600])
def test_a_faint_source_that_a_loud_one_crosses_is_its_own(snr):
    loud, faint = Binary(9e5, END - DAY, 0.22, 0.0), Binary(3.4e5, END + 7 * DAY, 0.22, 0.0)
    model = knowing(loud, snr, injection(empty(), faint, 10))
    assert source_of(model, 1).fit.log_precessing < -10
    assert is_significant(verdict_on(faint, model))


def test_two_fits_that_share_a_strongly_precessing_source_become_one():
    shifted = [KNOWN._replace(coalescence_time=KNOWN.coalescence_time + k * HOUR) for k in (-1, 1)]
    white = sum(injection(empty(), each, 28) for each in shifted) + white_noise(0)
    first = with_source(Model(holding(injection(empty(), shifted[0], 28) + white_noise(0))), shifted[0])
    verdict = verdict_on(shifted[1], Model(holding(white), first.terms, last_number=1))
    assert list(verdict.model.terms) == [1]
    left = np.square(verdict.model.residual.white).sum() - np.square(white_noise(0) * empty().usable).sum()
    assert left < 50


def test_the_error_of_a_very_loud_signal_is_part_of_it():
    loud, mimic = Binary(2e6, END + 3 * HOUR, 0.22, 0), Binary(6e6, END + 4 * HOUR, 0.22, 0)
    verdict = verdict_on(mimic, knowing(loud, 2000, injection(empty(), mimic, 12)))
    assert verdict.evidence.binary > 10
    assert followed(verdict) == [1]


@pytest.mark.parametrize(
    ("snr", "log_precessing", "candidates", "is_live"),
    [(15, -40, [1], False), (40, 0, [1], True), (40, -40, [1, 2], True)],
)
def test_a_loud_track_is_a_sideband_only_of_what_precesses_and_stays_subtracted(
    snr, log_precessing, candidates, is_live
):
    sideband = KNOWN._replace(coalescence_time=END + 3 * DAY + 12 * HOUR)
    model = with_candidate(knowing(KNOWN, 600, injection(empty(), sideband, snr)), sideband)
    known = source_of(model, 1)
    model = amended(model, 1, known._replace(fit=known.fit._replace(log_precessing=log_precessing)))
    verdict = compare(model, 2, may_merge=False)
    assert followed(verdict) == candidates
    assert source_of(verdict.model, 2).is_live == is_live


@pytest.mark.parametrize(
    ("amplitudes", "stokes", "log_odds"),
    [
        ((2j, -2), (0, 0, 1), 1.7),
        ((1, -1j), (0, 0, -1), -2.3),
        ((1, 0), (1, 0, 0), -2.2),
        ((1, -1), (0, -1, 0), -2.2),
    ],
)
def test_a_track_with_another_polarisation_is_less_likely_a_harmonic(amplitudes, stokes, log_odds):
    model = knowing(KNOWN, 60, 0)
    known = Track.of(model.terms[1], model.data)
    known = known._replace(fit=known.fit._replace(log_precessing=-40))
    other = known._replace(white=injection(empty(), KNOWN, 60, (Harmonic(3),), np.array(amplitudes)[:, None]))
    np.testing.assert_allclose(other.stokes * [1, 1, known.stokes[2]], stokes, atol=0.05)
    assert log_odds_of_polarisation(other, known) == pytest.approx(log_odds, abs=0.1)
    assert log_odds_of_polarisation(other, known._replace(fit=known.fit._replace(log_precessing=0))) == 0


def test_a_faint_source_days_after_a_very_loud_merger_is_its_own():
    merged, faint = Binary(2e6, END - 4 * DAY, 0.22, 0), Binary(2e6, END + DAY / 2, 0.22, 0)
    assert is_significant(verdict_on(faint, knowing(merged, 2000, injection(empty(), faint, 11))))


def test_a_fit_may_move_to_a_side_peak_but_not_to_another_source():
    def track(days):
        binary = Binary(5e5, END + days * DAY, 0.22, 0)
        model = with_source(Model(holding(injection(empty(), binary, 12))), binary)
        return Track.of(model.terms[1], model.residual)

    assert may_merge_together(track(11.5), track(10))
    assert not may_merge_together(track(3), track(10))


def chirps(white):
    """The verdicts on the fits from twelve heavy binaries."""
    return [verdict for start in HEAVY if (verdict := verdict_on(start, Model(holding(white))))]


@pytest.mark.parametrize("snr", [12, 40])
@pytest.mark.parametrize("hours_ago", [-0.5, 0.5, 4], ids=["rising", "falling", "over"])
def test_a_slow_sine_gaussian_is_a_glitch_whichever_chirp_fits_it(snr, hours_ago):
    glitch = sine_gaussian(END - hours_ago * HOUR, 5000, 3.2e-4, snr)
    verdicts = chirps(glitch + white_noise(snr))
    assert not any(map(followed, verdicts))
    beyond_noise = [each.evidence for each in verdicts if each.evidence.binary > each.evidence.noise]
    assert max(evidence.binary for evidence in beyond_noise) > 10
    assert all(evidence.glitch > evidence.binary for evidence in beyond_noise)


def test_a_glitch_that_wins_is_subtracted_and_no_data_is_cut():
    glitch = sine_gaussian(END - 4 * HOUR, 5000, 3.2e-4, 40)
    model = max(chirps(glitch + white_noise(0)), key=lambda verdict: verdict.evidence.glitch).model
    assert len(model.all_of(Glitch)) == len(model.terms) == 1
    assert not model.cuts
    assert np.linalg.norm(model.white - glitch) < 5


def test_an_old_source_whose_fit_has_moved_onto_a_glitch_loses_to_it():
    white = sine_gaussian(END - HOUR, 5000, 3.2e-4, 40) + white_noise(0)
    model = next(filter(None, (with_candidate(Model(holding(white)), start) for start in HEAVY)))
    verdict = compare(amended(model, 1, source_of(model, 1)._replace(evidence=Evidence(500))), 1)
    assert verdict.evidence.binary > 100
    assert verdict.evidence.log_odds < -20
    assert not followed(verdict)


def test_the_last_cycles_of_a_chirp_without_its_lead_up_are_a_glitch():
    truth = Binary(1.2e7, END + 3 * HOUR, 0.22, 0.0)
    whole = injection(empty(), truth, 60)
    model = with_candidate(Model(holding(whole + white_noise(0))), truth)
    assert is_significant(compare(model, 1))
    sudden = holding(whole * (np.arange(COUNT) > COUNT - 5 * 72) + white_noise(0))
    verdict = compare(Model(sudden, model.terms, last_number=1), 1)
    assert verdict.evidence.log_odds < 0
    assert verdict.glitch[0][0] == pytest.approx(END - 5 * HOUR, abs=HOUR)


def test_a_loud_inspiral_that_is_first_seen_after_its_end_is_doubted_and_a_known_one_is_not():
    truth = Binary(4e6, END - 3 * HOUR, 0.22, 0)
    new = with_candidate(Model(holding(injection(empty(), truth, 40) + white_noise(0))), truth)
    known = amended(new, 1, source_of(new, 1)._replace(evidence=Evidence(500)))
    fitted = source_of(new, 1).fit.log_evidence
    assert compare(known, 1).evidence.binary == fitted
    assert compare(new, 1).evidence.binary < fitted - 30


def test_a_very_eccentric_source_is_subtracted_with_its_high_harmonics():
    truth = Binary(3e5, END + 50 * DAY, 0.2, 0.0, 0.34)
    high = injection(empty(), truth, 12, (Harmonic(2, 6),))
    white = injection(empty(), truth, 30, (Harmonic(2, 3),)) + high
    found = fit(truth, white, empty(), leading=Harmonic(2, 3), reread=False)._replace(binary=truth)
    left = white - Source(found, END).fitted_to(holding(white)).white
    assert np.linalg.norm(left) < 4


def test_a_source_stays_beside_a_far_louder_glitch():
    truth = Binary(4e6, END + 6 * HOUR, 0.22, 0)
    assert is_significant(compare(knowing(truth, 25, sine_gaussian(END - 3 * HOUR, 600, 2e-3, 40)), 1))


@pytest.mark.parametrize(
    ("amplitudes", "snr"), [([[1], [1j]], 11), ([[1], [0.5]], 25)], ids=["face-on", "edge-on"]
)
def test_a_heavy_binary_that_gathers_its_snr_in_hours_beats_the_glitch(amplitudes, snr):
    truth = Binary(6e6, END + 3 * HOUR, 0.22, 0)
    verdicts = chirps(injection(empty(), truth, snr, amplitudes=np.array(amplitudes)) + white_noise(1))
    assert is_significant(max(verdicts, key=lambda verdict: verdict.evidence.binary))


@pytest.mark.parametrize(("hours_ago", "is_tail"), [(9, True), (60, False)])
def test_what_lies_just_after_a_long_cut_may_be_its_tail(hours_ago, is_tail):
    truth = Binary(1.2e7, END + 3 * HOUR, 0.22, 0.0)
    white = scaled(injection(empty(), truth, 14) * (np.arange(COUNT) > COUNT - 9 * 72), 9)
    cut = END - (hours_ago + 5) * HOUR, END - hours_ago * HOUR
    evidence = verdict_on(truth, Model(holding(white), cuts=(cut,))).evidence
    assert (evidence.glitch > evidence.binary) == is_tail


def test_a_fit_counts_against_noise_only_as_far_as_its_exact_waveform_bears_it_out():
    truth = Binary(2e6, END + 2 * DAY, 0.22, 0)
    model = with_candidate(Model(holding(injection(empty(), truth, 6.5) + white_noise(2))), truth)
    honest = source_of(model, 1).fit
    boastful = honest._replace(
        snrs=tuple(1.6 * snr for snr in honest.snrs),
        log_evidence=honest.log_evidence + (1.6**2 - 1) * honest.snr**2 / 2,
    )
    taken_out = model.terms[1].gain(model.data).sum()
    deserved = honest.log_evidence + (taken_out - honest.snr**2) / 2
    evidence = compare(amended(model, 1, source_of(model, 1)._replace(fit=boastful)), 1).evidence
    assert evidence.binary > deserved + 20
    assert deserved - 5 < evidence.binary - evidence.noise < deserved  # less the noise level's own error


@pytest.mark.parametrize("snr", [24, 300])
def test_a_steady_line_is_no_light_binary_months_ahead_and_is_subtracted(snr):
    binary = Binary(4e4, END + 85 * DAY, 0.22, 0.0)
    young = slice(0, -3 * 1728)  # three days, in which that binary hardly chirps
    frequency = fit(binary, injection(empty(young), binary, 20), empty(young)).frequency
    verdict = verdict_on(binary, Model(holding(tone(frequency, snr) + white_noise(0), young)))
    assert verdict.evidence.binary > 20
    (line,) = verdict.model.all_of(Line).values()
    assert (line.frequency, line.pace) == (pytest.approx(frequency, abs=3e-7), 0)
    assert not followed(verdict)
    assert np.linalg.norm((verdict.model.white - tone(frequency, snr)) * empty(young).usable) < 4


@pytest.mark.parametrize("line_snr", [0, 12])
def test_a_binary_is_no_line_even_if_it_crosses_one(line_snr):
    binary = Binary(5e5, END + 25 * DAY, 0.22, 0.0)
    white = injection(empty(), binary, 12)
    line = tone(0.96 * fit(binary, white, empty()).frequency, line_snr)
    assert verdict_on(binary, Model(holding(white + line + white_noise(0)))).evidence.log_odds > 20


def test_a_piece_of_a_loud_binary_beyond_the_bank_leads_to_the_binary():
    truth = Binary(8e5, END + 70 * DAY, 0.2, 0.1)
    residual = holding(injection(empty(), truth, 18) + white_noise(0))
    whole = fit(truth, residual.white, residual)
    piece = whole._replace(binary=Binary(2.4e6, END + 6 * DAY, 0.22, 0.0), snrs=(7.0, 7.0))
    found = fit(distant_binary(piece, residual, 30 * DAY), residual.white, residual)
    assert found.snr == pytest.approx(whole.snr, rel=0.03)
    assert found.estimates.coalescence_time.value == pytest.approx(truth.coalescence_time, abs=10 * DAY)


def test_a_binary_within_the_bank_is_no_piece_of_a_distant_one():
    truth = Binary(8e5, END + 10 * DAY, 0.2, 0.1)
    residual = holding(injection(empty(), truth, 12) + white_noise(0))
    assert distant_binary(fit(truth, residual.white, residual), residual, 30 * DAY) is None


def test_the_trace_adds_up_to_the_snr_and_the_data_scatters_about_it_as_noise():
    verdict = verdict_on(KNOWN, Model(holding(injection(empty(), KNOWN, 40) + white_noise(0))))
    signal, data = np.transpose([(stretch.signal, stretch.data) for stretch in verdict.trace])
    assert np.linalg.norm(signal) == pytest.approx(40, abs=2)
    assert np.std(data - signal) == pytest.approx(1, abs=0.4)
    assert [stretch.start for stretch in verdict.trace[1:]] == [stretch.end for stretch in verdict.trace[:-1]]
    assert verdict.trace[-1].end == END
