"""One search's work, on made-up tracks and made-up peaks of the bank."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from lisa_alerts.binary.waveform import Binary
from lisa_alerts.coherent.bank import Peak
from lisa_alerts.coherent.layouts import MONTH
from lisa_alerts.coherent.schedule import is_due
from lisa_alerts.coherent.sweep import Sweep
from lisa_alerts.coherent.triggers import Triggers
from lisa_alerts.core.units import DAY, HOUR
from lisa_alerts.fitting.residual import Residual
from lisa_alerts.model.lines import Line
from lisa_alerts.model.model import Model
from lisa_alerts.model.sources import Source, source_of
from lisa_alerts.model.stored import StoredModel
from tests.service.injections import (
    END,
    empty,
    holding,
    injection,
    sine_gaussian,
    tone,
    white_noise,
    with_source,
)


def sweep(residual, *starts, known=None, lines=None, lost=None, turn=1):
    """With a bank whose peaks are at these binaries, the highest first."""

    def peaks(*arguments):
        return {tile: Peak(starts[tile], snr=8, score=25 - tile, start=0.0) for tile in arguments[-1]}

    bank = SimpleNamespace(step=50.0, layout=MONTH, due=lambda _: list(range(len(starts))), peaks=peaks)
    stored = StoredModel(sources=known or {}, lines=lines or {}, last_number=7)
    work = Sweep(stored.placed_in(residual), Triggers(bank, turn, unsearched=0), lost or {})
    work.run(turn, most=5)
    return work


def known(truth, white, age):
    return source_of(with_source(Model(holding(white)), truth), 1)._replace(fitted_at=END - age)


def test_a_higher_peak_that_no_fit_bears_out_does_not_hide_a_source():
    truth = Binary(1.4e6, END + 10 * DAY, 0.22, 0.0)
    residual = holding(injection(empty(), truth, 10) + white_noise(0))
    (source,) = sweep(residual, Binary(1.6e7, END + 28 * DAY, 0.22, 0.0), truth).model.all_of(Source).values()
    assert source.fit.binary.chirp_mass == pytest.approx(truth.chirp_mass, rel=0.1)


def test_a_candidate_that_fails_does_not_cost_a_weak_source_its_number():
    weak, overdue = Binary(6e5, END + 9 * DAY, 0.22, 0.0), Binary(2e6, END - 2 * DAY, 0.22, 0.0)
    white = injection(empty(), weak, 7.5) + white_noise(3)
    both = holding(white + injection(empty(), overdue, 9))
    work = sweep(both, overdue, known={7: known(weak, white, HOUR)}, turn=0)
    assert list(work.model.all_of(Source)) == [7]
    assert source_of(work.model, 7).fitted_at == END


@pytest.mark.parametrize(("new_since", "waits"), [(END - 3 * HOUR, True), (0.0, False)])
def test_a_loud_binary_that_turns_up_in_old_data_beside_another_waits_for_one_search(new_since, waits):
    first, second = Binary(6e5, END + 9 * DAY, 0.22, 0.0), Binary(2e6, END + 4 * DAY, 0.22, 0.0)
    white = injection(empty(), first, 40) + white_noise(0)
    residual = Residual(replace(empty().data, changed_since=new_since))
    residual = residual.minus(-white - injection(empty(), second, 20))
    sources = sweep(residual, second, known={7: known(first, white, HOUR)}).model.all_of(Source)
    assert [source.is_unsettled for source in sources.values()] == [False, waits]
    assert not any(
        source.is_unsettled for source in sweep(residual, known=sources).model.all_of(Source).values()
    )


@pytest.mark.parametrize(("latest", "is_refitted"), [(-HOUR, False), (2 * DAY, True)])
def test_a_binary_is_fitted_until_even_its_latest_merger_has_come(latest, is_refitted):
    truth = Binary(2e6, END - 4 * HOUR, 0.22, 0.0)
    source = known(truth, white := injection(empty(), truth, 40) + white_noise(0), HOUR)
    time = source.fit.estimates.coalescence_time.model_copy(update={"upper": END + latest})
    source = source._replace(
        fit=source.fit._replace(estimates=source.fit.estimates._replace(coalescence_time=time))
    )
    assert is_due(StoredModel(sources={7: source}).placed_in(holding(white)), 7) == is_refitted


def test_a_loud_glitch_is_not_filed_as_a_past_merger():
    white = sine_gaussian(END - DAY, 3000, 4e-4, 200) + white_noise(0)
    work = sweep(holding(white), *(Binary(m, END - DAY + HOUR, 0.22, 0.0) for m in (4e6, 8e6, 1.6e7)))
    stored = StoredModel.of(work.model, work.glitches, work.loud, work.lost)
    assert not stored.sources
    assert np.square(stored.placed_in(holding(white)).residual.white).sum() < np.square(white_noise(0)).sum()


def test_a_strong_line_is_kept_and_a_faint_source_that_crosses_it_is_found():
    truth = Binary(2.5e5, END + 6 * DAY, 0.22, 0.0)
    white = injection(empty(), truth, 11) + white_noise(0)
    frequency = known(truth, white, 0).fit.frequency
    work = sweep(holding(white + tone(frequency, 500)), truth, lines={3: Line(frequency + 2e-8, END)})
    stored = StoredModel.of(work.model, work.glitches, work.loud, work.lost)
    assert stored.lines[3].frequency == pytest.approx(frequency, abs=2e-9)
    assert stored.sources[8].log_odds > 15
    assert StoredModel.model_validate_json(stored.model_dump_json()).lines == stored.lines


def test_a_line_that_has_gone_is_dropped():
    assert not sweep(holding(white_noise(0)), lines={3: Line(1e-3, END)}).model.terms


@pytest.mark.parametrize(("factor", "is_refitted"), [(1, False), (10, True)])
def test_a_signal_that_goes_on_too_loud_is_fitted_again_and_leaves_no_chirp(factor, is_refitted):
    truth = Binary(6e5, END + 15 * DAY, 0.22, 0.0)
    source = known(truth, white := injection(empty(), truth, 20) + white_noise(0), 8 * HOUR)
    signal, heights = source.signal, source.signal.heights.copy()
    heights[..., -2:] *= factor
    fields = {name: getattr(signal, name) for name in type(signal).model_fields}
    source = source._replace(signal=type(signal)(**fields | {"heights": heights}))
    model = sweep(holding(white), known={7: source}).model
    assert (source_of(model, 7).fitted_at == END) == is_refitted
    assert np.square(model.residual.white[:, -576:]).mean() == pytest.approx(1, abs=0.1)


def test_a_loud_transient_is_not_taken_up_by_a_source_that_is_far_from_its_merger():
    truth = Binary(6e5, END + 15 * DAY, 0.22, 0.0)
    source = known(truth, white := injection(empty(), truth, 30) + white_noise(0), 2 * DAY)
    white[:, -30:] += 300
    model = sweep(holding(white), known={7: source}).model
    assert source_of(model, 7).fitted_at == END
    assert np.linalg.norm(model.terms[7].white) == pytest.approx(30, abs=4)


@pytest.mark.parametrize("glitch_snr", [0, 15])
def test_a_glitch_on_a_loud_inspiral_is_cut_once_that_is_subtracted(glitch_snr):
    truth = Binary(4e6, END + 12 * HOUR, 0.22, 0.0)
    source = known(truth, white := injection(empty(), truth, 90) + white_noise(0), 3 * HOUR)
    glitch = sine_gaussian(END - 150 * 50, 800, 3.5e-4, glitch_snr)
    residual = Residual(replace(empty().data, glitch_snr=7.0)).minus(-white - glitch)
    cuts = sweep(residual, known={7: source}).glitches
    assert [start < END - 150 * 50 < end for start, end in cuts] == [True] * bool(glitch_snr)


def test_a_lost_source_gets_its_number_back_and_waits_if_it_is_not_found():
    truth = Binary(1.4e6, END + 10 * DAY, 0.22, 0.0)
    white = injection(empty(), truth, 10)
    lost = {3: known(truth, white, age=DAY)}
    found = sweep(holding(white + white_noise(0)), lost=lost)
    assert (list(found.model.terms), found.lost) == ([3], {})
    missed = sweep(holding(white_noise(0)), lost=lost)
    assert list(StoredModel.of(missed.model, [], [], missed.lost).lost) == [3]
    stale = {3: lost[3]._replace(fitted_at=END - 3 * DAY)}
    assert StoredModel.of(missed.model, [], [], stale).lost == {}
