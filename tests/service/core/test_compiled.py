import os
import subprocess
import sys

from numba.core import caching

from lisa_alerts.core.compiled import compiled

# Prints whether a compiled function that calls others came from disk, and then the bits of its result.
NESTED_CALL = """
import numpy as np
from lisa_alerts.sky.likelihood import _quadratic_forms

normal = np.random.default_rng(0).normal
waves = normal(size=(3, 2, 32)).view(complex)
forms = _quadratic_forms(normal(size=(32, 20)), normal(size=20), waves, normal(size=(4, 8)))
assert np.isfinite(forms).all()
print(bool(_quadratic_forms.stats.cache_hits), forms.tobytes().hex())
"""


def test_a_function_is_compiled_also_where_nothing_can_be_written(monkeypatch):
    monkeypatch.setattr(caching.CacheImpl, "_locator_classes", [])

    @compiled
    def twice(x):
        return 2 * x

    assert twice(4) == 8
    assert len(twice.signatures) == 1


def test_code_from_disk_rounds_as_it_did_in_the_process_that_compiled_it(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.check_output([sys.executable, "-c", NESTED_CALL], env=environment, text=True).split()
        for _ in range(2)
    )

    assert (first[0], second[0]) == ("False", "True")
    assert first[1] == second[1]
