import gc
import weakref

import pytest

from lisa_alerts.core.command import loading


class Cycle:
    def __init__(self):
        self.itself = self


def test_garbage_is_collected_again_after_a_load_that_failed():
    with pytest.raises(ImportError), loading():
        raise ImportError
    garbage = weakref.ref(Cycle())
    gc.collect()
    assert gc.isenabled()
    assert garbage() is None


def test_the_collector_does_not_look_at_what_was_loaded():
    with loading():
        loaded = Cycle()
    assert not any(each is loaded for each in gc.get_objects())
