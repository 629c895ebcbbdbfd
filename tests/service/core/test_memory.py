import platform
import subprocess
import sys

import pytest

# Every tenth array lives on, so the others leave holes in the heap.
HOLES = """
import numpy as np
from lisa_alerts.core.memory import resident_bytes, trim_heap
kept = [np.ones(12_000) for _ in range(2000)][9::10]
before = resident_bytes()
trim_heap()
print(before - resident_bytes())
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only the GNU C library is trimmed")
def test_the_holes_in_the_heap_are_given_back():
    run = subprocess.run([sys.executable, "-c", HOLES], capture_output=True, check=True)
    assert int(run.stdout) == pytest.approx(1800 * 12_000 * 8, rel=0.1)
