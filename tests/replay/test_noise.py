"""A known noise spectrum: its files, and its way to the search."""

import numpy as np
import pytest

from lisa_alerts.conditioning.settings import StreamSettings
from lisa_replay.playback.noise import with_noise
from lisa_replay.readers import read_noise_file
from lisa_replay.readers.noise import checked_noise
from lisa_replay.research import LisaAlertsError, search_arrays
from lisa_schemas import NoiseUpdate
from tests import signals
from tests.replay.helpers import DAY, write_csv, write_gwpy

F = 5e-5 * np.arange(200)
A, E = (scale * signals.psd(np.maximum(F, F[1])) for scale in (1, 2))


@pytest.mark.parametrize(
    ("write", "psd_e"),
    [
        (lambda path: write_csv(path, {"frequency": F, "psd_a": A, "psd_e": E}), E),
        (lambda path: write_csv(path, {"E": E[::-1], "A": A[::-1], "f [mHz]": 1e3 * F[::-1]}), E),
        (lambda path: write_csv(path, {"Freq (Hz)": F, "ASD": np.sqrt(A)}), A),
        (lambda path: write_csv(path, {"f [Hz]": F, "asd [1/sqrt(Hz)]": np.sqrt(A)}), A),
        (lambda path: write_csv(path, {"f": F, "A (Hz^-0.5)": np.sqrt(A), "E (Hz^2/Hz)": E}), E),
        (
            lambda path: write_gwpy(
                path, dict.fromkeys("AE", A**0.5), step=F[1], xunit="Hz", unit="Hz(-1/2)"
            ),
            A,
        ),
        (lambda path: np.savetxt(path, np.c_[F, A]), A),
        (lambda path: np.savez(path, frequencies=F, psd_A=A, psd_E=E), E),
        (lambda path: write_gwpy(path, {"A": A, "E": E}, step=F[1], xunit="Hz", unit="1 / Hz"), E),
    ],
)
def test_a_spectrum_is_read_from_each_format(tmp_path, write, psd_e):
    write(path := tmp_path / "noise.npz")
    noise = read_noise_file(path)
    np.testing.assert_allclose([noise.frequencies, noise.psd_a, noise.psd_e], [F[1:], A[1:], psd_e[1:]])


def test_a_long_spectrum_is_averaged_to_fit_a_message():
    f = np.linspace(1e-5, 2, 500_000)
    noise = checked_noise("noise", (f, signals.psd(f)))
    np.testing.assert_allclose(noise.psd_a, signals.psd(np.array(noise.frequencies)), rtol=1e-3)
    assert (noise.frequencies[0], noise.frequencies[-1]) == (1e-5, 2)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"f": F, "power": A}, "neither the columns psd_a and psd_e nor one called psd"),
        ({"k": F, "psd": A}, "no column called frequency"),
        ({"f": F[10:], "psd": A[10:]}, "must cover 0.0001 to 0.005 Hz"),
        ({"f": F, "psd": np.log10(A)}, "the PSD at 5e-05 Hz is not positive"),
        ({"f": F, "psd": A * np.nan}, "fewer than two positive frequencies"),
    ],
)
def test_a_wrong_spectrum_is_named(tmp_path, columns, cause):
    with pytest.raises(LisaAlertsError, match=f"^{tmp_path}/noise.csv: .*{cause}"):
        read_noise_file(write_csv(tmp_path / "noise.csv", columns))


def test_the_spectrum_comes_first_and_never_expires():
    packets = signals.packets(np.ones((2, 5 * 17280)), stream_id="s")
    sent = list(with_noise(packets, checked_noise("noise", (F, A)), StreamSettings(external_noise_days=2)))
    updates = [message for message in sent if isinstance(message, NoiseUpdate)]
    assert (sent[0], {update.stream_id for update in updates}) == (updates[0], {"s"})
    assert np.diff([*(update.time for update in updates), 5 * DAY]).max() < 1.2 * DAY


@pytest.fixture(scope="module")
def channels():
    samples = signals.noise(4) + signals.chirp(4, chirp_mass=1e6, merger_day=4.5, snr=40)
    return dict(zip("AE", samples, strict=True))


def test_the_search_uses_the_spectrum(channels):
    result = search_arrays(channels, step=5, tdi_generation=1.5, noise=(F, A))
    assert result.significant[0].alerts[-1].data_quality.external_noise


def test_run_says_if_the_spectrum_is_not_that_of_the_data(cli, tmp_path, caplog, channels):
    np.savez(tmp_path / "data.npz", **channels)
    noise = write_csv(tmp_path / "noise.csv", {"f": F, "psd": np.sqrt(A)})
    code, _ = cli("run", tmp_path / "data.npz", "--step", 5, "--noise", noise, "--alerts", tmp_path / "out")
    assert code == 0
    assert "over a factor 4 from the stream's own noise, and is not used" in caplog.text
