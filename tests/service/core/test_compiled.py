from numba.core import caching

from lisa_alerts.core.compiled import compiled


def test_a_function_is_compiled_also_where_nothing_can_be_written(monkeypatch):
    monkeypatch.setattr(caching.CacheImpl, "_locator_classes", [])

    @compiled
    def twice(x):
        return 2 * x

    assert twice(4) == 8
    assert len(twice.signatures) == 1
