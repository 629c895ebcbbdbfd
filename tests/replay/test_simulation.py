import h5py
import numpy as np
import pytest
from lisabeta.lisa import lisa
from scipy import fft, signal

from lisa_alerts.core.errors import LisaAlertsError
from lisa_replay.readers import open_recording, read_truths
from lisa_replay.scenario import Approximant, GlitchKind, Population, Scenario
from lisa_replay.scenario.catalogue import read_catalogue, sangria_catalogue
from lisa_replay.scenario.sources import Source
from lisa_replay.simulation import simulate
from lisa_replay.simulation.galaxy import add_hum, add_lines, hum_psd
from lisa_replay.simulation.instrument import ARM, TO_XYZ, NoiseGrid, instrument_noise
from lisa_replay.simulation.limit import limit_lead_days
from lisa_replay.simulation.mergers import Signal, lisabeta_parameters, merger_signal
from lisa_replay.simulation.population import draw_population
from tests.replay.helpers import DAY

SANGRIA = sangria_catalogue()


def band_means(f, values, edges):
    return np.histogram(f, edges, weights=values)[0] / np.histogram(f, edges)[0]


@pytest.mark.parametrize("generation", [1.5, 2])
def test_instrument_noise_has_the_textbook_spectrum_of_x(generation):
    noise = instrument_noise(np.random.default_rng(0), NoiseGrid(2**19, 5.0, generation))
    f, measured = (x[1:] for x in signal.welch(TO_XYZ[0] @ noise, 0.2, nperseg=2**14))
    x, c = 2 * np.pi * f * ARM, 299792458.0
    mass = (2.4e-15 / (2 * np.pi * f * c)) ** 2 * (1 + (4e-4 / f) ** 2) * (1 + (f / 8e-3) ** 4)
    optics = (7.9e-12 * 2 * np.pi * f / c) ** 2 * (1 + (2e-3 / f) ** 4)
    expected = 16 * np.sin(x) ** 2 * (optics + (3 + np.cos(2 * x)) * mass)
    expected *= 4 * np.sin(2 * x) ** 2 if generation == 2 else 1
    np.testing.assert_allclose(band_means(f, measured / expected, np.geomspace(2e-4, 0.025, 6)), 1, rtol=0.08)


def test_the_hum_has_its_mean_level_and_changes_several_fold_over_the_year():
    step, size = 200.0, 12 * 13140
    ae = np.zeros((2, size))
    add_hum(ae, np.random.default_rng(0), NoiseGrid(size, step, 1.5), step)
    f, monthly = signal.welch(ae.reshape(2, 12, -1), 1 / step, nperseg=512)
    level = (monthly[..., 40:200] / hum_psd(f[40:200])).mean(axis=-1)
    assert level.mean() == pytest.approx(1, abs=0.03)
    assert (level.max(axis=1) > 2.5 * level.min(axis=1)).all()


def test_the_lowest_line_has_its_height_and_lines_do_not_click_between_blocks():
    step = 20.0
    ae = np.zeros((2, round(365 * DAY / step)))
    add_lines(ae, np.random.default_rng(0), step, 1.5)
    f, psd = signal.welch(ae, 1 / step, nperseg=2**14)
    power = psd[:, abs(f - 5.68e-4) < 2e-5].sum() * f[1] / 2
    assert power == pytest.approx(1.5 * 1.2e-41 * 1.5 * f[1], rel=0.03)
    assert psd[:, (f > 1e-4) & (f < 4e-4)].max() < 1e-48


def test_inclination_and_polarisation_are_those_of_the_ldc():
    angles = [[lisabeta_parameters(source)[name] for name in ("inc", "psi")] for source in SANGRIA[:2]]
    np.testing.assert_allclose(angles, [[1.597018, -1.390448], [1.420049, 1.228444]], atol=1e-5)


def test_either_body_may_come_first():
    row = SANGRIA[0].model_dump()
    exchanged = {name.translate(str.maketrans("12", "21")): value for name, value in row.items()}
    exchanged["phase_at_coalescence"] -= np.pi
    assert lisabeta_parameters(Source(**exchanged)) == pytest.approx(lisabeta_parameters(SANGRIA[0]))


@pytest.mark.parametrize("approximant", Approximant)
def test_a_signal_has_lisabetas_own_spectrum(approximant):
    wave = merger_signal(SANGRIA[5], approximant.value, 10.0, 1.5)
    f = fft.rfftfreq(wave.samples.shape[1], 10.0)
    band = np.flatnonzero((f > 2e-4) & (f < 4e-3))[::7]
    ours = 10.0 * fft.rfft(wave.samples)[:, band] * np.exp(-2j * np.pi * f[band] * wave.first * 10.0)
    modes = lisa.GenerateLISATDIFreqseries_SMBH(
        lisabeta_parameters(SANGRIA[5]), f[band], approximant=approximant.value, TDIrescaled=False
    )
    theirs = sum(np.conj([modes[lm][f"chan{c}"] for c in (1, 2, 3)]) for lm in modes["modes"])
    assert np.linalg.norm(ours - theirs) < 2e-3 * np.linalg.norm(theirs)


def test_a_merger_peaks_when_it_arrives_and_tdi_2_is_a_delayed_difference():
    first, second = (merger_signal(SANGRIA[0], "IMRPhenomHM", 10.0, generation) for generation in (1.5, 2))
    peak = np.hypot(*first.samples[:2]).argmax()
    assert (first.first + peak) * 10.0 == pytest.approx(SANGRIA[0].arrival_time, abs=200)
    f = fft.rfftfreq(first.samples.shape[1], 10.0)
    delayed = fft.irfft(fft.rfft(first.samples) * np.exp(-8j * np.pi * f * ARM), first.samples.shape[1])
    np.testing.assert_allclose(second.samples, first.samples - delayed, atol=1e-4 * abs(first.samples).max())


def test_the_limit_is_where_a_tone_in_white_noise_reaches_snr_8():
    t = np.arange(0, 25 * DAY, 10.0)
    noise = np.random.default_rng(0).standard_normal((2, len(t)))
    amplitude = np.sqrt(64 / (10 * DAY / 10.0))  # two channels gather an SNR of 8 in ten days
    wave = Signal(0, amplitude * np.array([np.sin(2e-3 * t + 1e-9 * t**2)] * 3))
    assert limit_lead_days(noise, wave, 25 * DAY, 10.0) == pytest.approx(15, abs=0.7)
    assert limit_lead_days(noise, Signal(0, 0.1 * wave.samples), 25 * DAY, 10.0) == 0


def test_a_seed_fixes_the_noise_whatever_is_added_to_it():
    scenario = Scenario(seed=5, days=20, step=10.0)
    plain, injected = simulate(scenario), simulate(scenario, SANGRIA[:1])
    assert injected.mergers.any()
    np.testing.assert_allclose(injected.observed - injected.mergers, plain.observed, rtol=0, atol=1e-33)
    assert not np.allclose(simulate(Scenario(seed=6, days=20, step=10.0)).observed, plain.observed, atol=0)

    change = simulate(Scenario(seed=5, days=20, step=10.0, artefacts=True)).observed - plain.observed
    assert np.isnan(change).sum(axis=1).tolist() in ([2520] * 3, [8640] * 3)
    assert np.bincount((np.nan_to_num(change) != 0).sum(axis=0), minlength=4)[2] > 0.1 * change.shape[1]


def test_a_population_fills_its_ranges():
    sources = draw_population(Population(count=200), days=365, seed=1)
    for values, low, high in [
        (np.log10([s.chirp_mass for s in sources]), np.log10(2e5), np.log10(5e6)),
        ([s.mass1 / s.mass2 for s in sources], 1, 6),
        ([s.spin2 for s in sources], 0, 0.98),
        (np.sin([s.ecliptic_latitude for s in sources]), -1, 1),
        ([s.arrival_time / DAY for s in sources], 29.9, 365),
    ]:
        assert low <= min(values) < max(values) <= high
        assert np.quantile(values, [0.25, 0.75]) == pytest.approx(
            np.interp([0.25, 0.75], [0, 1], [low, high]), abs=0.1 * (high - low)
        )
    (source,) = draw_population(Population(count=1, redshift=(2.18186, 2.18186)), days=9, seed=1)
    assert source.distance == pytest.approx(SANGRIA[0].distance, rel=0.01)


def test_a_mixed_population_has_every_kind_and_a_seed_pairs_the_kinds():
    sources = draw_population(Population(count=14, mixed=True), days=365, seed=1)
    for is_of_kind in [
        lambda s: s.precessing,
        lambda s: s.eccentricity > 0,
        lambda s: s.chirp_mass < 2e5,
        lambda s: s.chirp_mass > 5e6,
        lambda s: s.mass1 > 10 * s.mass2,
        lambda s: s.redshift < 0.5,
    ]:
        assert sum(map(is_of_kind, sources)) == 2
    plain, eccentric = (draw_population(Population(eccentricity=(e, e)), days=99, seed=1) for e in (0, 0.3))
    assert [s.model_copy(update={"eccentricity": 0, "mean_anomaly": 0}) for s in eccentric] == plain


@pytest.mark.parametrize(("mass", "ratio"), [(5e4, 20), (2e7, 1), (2e7, 20), (5e4, 50), (5e7, 1), (5e7, 50)])
def test_the_corners_of_the_range_merge_when_they_should(mass, ratio):
    corner = Population(count=1, chirp_mass=(mass, mass), min_mass_ratio=ratio, max_mass_ratio=ratio)
    (source,) = draw_population(corner, days=99, seed=2)
    wave = merger_signal(source, "IMRPhenomXHM", 10.0, 1.5)
    peak = (wave.first + np.hypot(*wave.samples[:2]).argmax()) * 10.0
    assert peak == pytest.approx(source.arrival_time, abs=300 + 50 * source.total_mass_seconds)


def test_the_widest_ranges_are_filled_and_use_the_waveform_that_holds_there():
    widest = Population(count=200, chirp_mass=(5e3, 5e7), max_mass_ratio=50)
    sources = draw_population(widest, days=365, seed=1)
    masses = np.log10([s.chirp_mass for s in sources])
    assert (min(masses), max(masses)) == pytest.approx(np.log10([5e3, 5e7]), abs=0.1)
    assert 49 < max(s.mass1 / s.mass2 for s in sources) <= 50
    assert widest.approximants == ("IMRPhenomXHM",)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Scenario(days=np.nan),
        lambda: Scenario(seed=-1),
        lambda: Scenario(glitches=("blip",)),
        lambda: Population(chirp_mass=(2e6, 1e6)),
        lambda: Population(eccentricity=(0, 0.9)),
        lambda: Population(eccentricity=(0, 0.1), precessing=True),
        lambda: Population(max_mass_ratio=51),
        lambda: Population(max_mass_ratio=21, precessing=True),
        lambda: Population(chirp_mass=(4e3, 1e6)),
        lambda: Population(chirp_mass=(1e4, 1e6), mixed=True),
        lambda: Population(farther=0),
    ],
)
def test_nonsense_is_refused(make):
    with pytest.raises(LisaAlertsError, match="must"):
        make()


@pytest.mark.parametrize("kind", [[], ["--precessing"], ["--eccentricity", 0.1, 0.3]])
def test_the_command_writes_the_layout_of_sangria_and_a_catalogue_that_gives_it_again(cli, tmp_path, kind):
    first, second, catalogue = (tmp_path / name for name in ("1.h5", "2.h5", "sources.csv"))
    common = ["--days", 3, "--seed", 4, "--tdi-generation", 2, "--glitches", "readout, shapelet"]
    assert cli("simulate", first, "--random", 1, *kind, "--save-catalogue", catalogue, *common)[0] == 0
    assert cli("simulate", second, "--catalogue", catalogue, *common)[0] == 0

    with h5py.File(first) as one, h5py.File(second) as other:
        assert one["obs/tdi"].shape == one["sky/mbhb/tdi"].shape == (51840, 1)
        assert one["obs/tdi"].dtype.names == tuple("tXYZ")
        assert one["obs/config/dt"][()] == 2.5
        np.testing.assert_array_equal(one["obs/tdi"], other["obs/tdi"])
        recorded = one["standin/glitches"]["time"].tolist()
    sources = read_catalogue(catalogue)
    assert (sources[0].precessing, sources[0].eccentricity > 0) == (len(kind) == 1, len(kind) == 3)
    glitches = (GlitchKind.SHAPELET, GlitchKind.READOUT)
    expected = simulate(Scenario(days=3, seed=4, tdi_generation=2, glitches=glitches), sources)
    assert recorded == [glitch.time for glitch in expected.glitches]
    with open_recording(first) as recording:
        assert recording.tdi_generation == 2
        np.testing.assert_array_equal(recording.read(0, recording.size), expected.observed)
    assert read_truths(first) == expected.truths
