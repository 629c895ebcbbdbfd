import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from deploy.check_platform import main, obstacle
from tests.tools import require

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("platform", "found"),
    [
        (("CPython", (3, 11), "Linux", "x86_64", "2.28"), ""),
        (("CPython", (3, 14), "Darwin", "arm64", "14.0"), ""),
        (("CPython", (3, 12), "Darwin", "x86_64", "26.1.2"), ""),
        (("CPython", (3, 15), "Linux", "aarch64", "2.41"), "CPython 3.15"),
        (("CPython", (3, 9), "Darwin", "arm64", "15.1"), "CPython 3.9"),
        (("CPython", (3, 14), "Darwin", "x86_64", "15.1"), "CPython 3.14 on an Intel Mac"),
        (("PyPy", (3, 11), "Linux", "x86_64", "2.36"), "PyPy 3.11"),
        (("CPython", (3, 12), "Windows", "AMD64", ""), "Windows on AMD64"),
        (("CPython", (3, 12), "Darwin", "x86_64", "14.7"), "macOS 14.7 on x86_64"),
        (("CPython", (3, 12), "Linux", "x86_64", "2.17"), "glibc 2.17 on x86_64"),
        (("CPython", (3, 12), "Linux", "x86_64", ""), "Linux without glibc"),
    ],
)
def test_a_platform_without_wheels_is_named(platform, found):
    assert obstacle(*platform) == found


def test_the_platform_that_runs_the_tests_passes():
    assert main() is None


def test_make_stops_before_it_installs_anything(tmp_path):
    require("make")
    (tmp_path / "deploy").mkdir()
    for name in ("Makefile", "pyproject.toml", "requirements.lock", "deploy/check_platform.py"):
        shutil.copy(ROOT / name, tmp_path / name)
    (tmp_path / "sitecustomize.py").write_text("import platform\nplatform.system = lambda: 'Windows'\n")
    python = f"PYTHON=PYTHONPATH=. {sys.executable}"
    done = subprocess.run(["make", "demo", python], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode
    assert done.stderr.startswith("This is Windows on ")
    assert not (tmp_path / ".venv").exists()
