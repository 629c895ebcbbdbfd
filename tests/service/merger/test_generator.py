import shutil
import sys

import numpy as np
import pytest

from lisa_alerts.binary.imr import MODES, Coalescence, Waveform
from lisa_alerts.merger import generator

BINARIES = [Coalescence(14.0, 0.2, 0.3, -0.1, 50.0), Coalescence(13.0, 0.05, 0.9, 0.0, 0.0)]
FREQUENCY = np.geomspace(1e-4, 1e-2, 300)


def made_here_by_a_fit():
    """Also checks that the fit gets the very waveforms of the library."""
    before = generator._made
    with generator.generator() as generate:
        for _ in range(2):
            for binary, tracks in zip(BINARIES, generate(BINARIES, FREQUENCY, MODES), strict=True):
                np.testing.assert_equal(tracks, Waveform(binary, FREQUENCY).tracks)
    return generator._made - before


def test_a_young_process_needs_no_helper(monkeypatch):
    monkeypatch.setattr(generator, "_made", 0)
    assert made_here_by_a_fit() == 4


def test_an_old_process_leaves_the_leak_to_a_helper(monkeypatch):
    monkeypatch.setattr(generator, "_made", generator._BORNE)
    assert made_here_by_a_fit() == 0


@pytest.mark.parametrize("python", ["missing", "failing"])
def test_a_fit_goes_on_without_its_helper(monkeypatch, tmp_path, caplog, python):
    monkeypatch.setattr(generator, "_made", generator._BORNE)
    monkeypatch.setattr(
        sys, "executable", shutil.which("false") if python == "failing" else str(tmp_path / python)
    )
    assert made_here_by_a_fit() == 4
    assert caplog.text.count("without a helper") == 1
