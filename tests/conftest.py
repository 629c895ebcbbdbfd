import logging
import os

from hypothesis import settings

pytest_plugins = ["tests.brokers"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

# As in the pipeline: the threads of BLAS gain nothing on small matrices, and stall on a busy machine.
os.environ["OPENBLAS_NUM_THREADS"] = "1"


def raise_again(record):
    raise record.exc_info[1]


# The pipeline survives an exception in a search. A test must not, unless it takes this filter away.
logging.getLogger("lisa_alerts.pipeline.analysis").addFilter(raise_again)

SLOWEST_FILES = ("test_data_faults.py", "test_outages.py", "test_end_to_end.py")


def pytest_collection_modifyitems(items):
    """Start with the slowest files, so that neither process is left with one of them at the end."""
    items.sort(key=lambda item: item.path.name not in SLOWEST_FILES)
