"""A false-alarm calibration names what it was made with."""

from pathlib import Path

import pytest

from lisa_alerts import PipelineSettings
from lisa_alerts.core.rates import Calibration
from lisa_alerts.pipeline.calibrations import _words, made_with, stale_calibrations

SAMPLES = Path(__file__).parents[1] / "core"


def warnings(path, **changes):
    settings = PipelineSettings(searches=("coherent",), coherent={"false_alarm_file": path, **changes})
    return list(stale_calibrations(settings))


@pytest.fixture
def fresh(tmp_path):
    origin = made_with(PipelineSettings(), "coherent")
    calibration = Calibration(years=5, threshold=0, events=40, slope=2, **origin)
    (path := tmp_path / "rates.json").write_text(calibration.model_dump_json())
    return path


def test_a_calibration_from_this_code_and_these_settings_gives_no_warning(fresh):
    assert warnings(fresh) == []


def test_other_settings_and_other_code_are_named(fresh):
    (warning,) = warnings(fresh, min_chirp_mass=1e5)
    assert "coherent search's false-alarm calibration was made with other settings;" in warning
    old = Calibration.model_validate_json(fresh.read_text()).model_copy(update={"code": "0123456789ab"})
    fresh.write_text(old.model_dump_json())
    assert "was made with other code;" in warnings(fresh)[0]


def test_all_stored_formats_open_and_the_first_is_doubted():
    assert "does not say what it was made with" in warnings(SAMPLES / "rates-v1.json")[0]
    for version in (2, 3):
        rates = PipelineSettings(
            coherent={"false_alarm_file": SAMPLES / f"rates-v{version}.json"}
        ).coherent.rates
        assert (rates.format, bool(rates.code)) == (version, True)


def test_a_number_changes_the_code_and_prose_does_not():
    def words(source):
        return list(_words(source.encode()))

    assert words('"""Why."""\nLIMIT = (\n    7.0  # because\n)\n"""More."""') == words("LIMIT = 7.0")
    assert words("LIMIT = 7.5") != words("LIMIT = 7.0") != words("OTHER = 7.0")
