"""Runs simulations side by side: in processes of this machine, or on a Dask cluster."""

import logging
import multiprocessing
import pickle
import signal
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

from lisa_alerts.core.errors import LisaAlertsError
from lisa_alerts.core.threads import serial_blas
from lisa_replay.evaluation.kept import KeptRuns, code_digest, default_folder, library_versions
from lisa_replay.playback.progress import progress_bar
from lisa_replay.scenario import Scenario

T = TypeVar("T")
Work = Callable[[Scenario], T]

_LOG = logging.getLogger(__name__)
_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Workers:
    """Where runs are made, and where the finished ones are kept."""

    processes: int = 2
    scheduler: str | None = None
    """The address of a Dask scheduler, to use in place of the processes."""
    folder: Path | None = None

    def run(self, work: Work[T], scenarios: Sequence[Scenario], result_type: type[T]) -> list[T]:
        """The results in the order of `scenarios`. They do not depend on the workers.

        `work` must be a dataclass that holds all else that they depend on.
        """
        kept = KeptRuns(self.folder or default_folder(), work, result_type)
        results = {scenario: result for scenario in scenarios if (result := kept.read(scenario)) is not None}
        if missing := [scenario for scenario in scenarios if scenario not in results]:
            if self.scheduler is None:
                finishing = _in_processes(work, missing, self.processes)
            else:
                finishing = _on_cluster(work, missing, self.scheduler)
            with closing(finishing), progress_bar() as bar:
                task = bar.add_task("runs", total=len(scenarios), completed=len(results))
                for scenario, result in finishing:
                    kept.write(scenario, result)
                    results[scenario] = result
                    bar.advance(task)
        return [results[scenario] for scenario in scenarios]


def _job(work: Work[T], scenario: Scenario) -> Callable[[], T]:
    """One run, for a worker that has the code and the libraries of this process."""
    return partial(_run_one, work, scenario, code_digest(), library_versions())


def _run_one(work: Work[T], scenario: Scenario, digest: str, libraries: dict[str, str]) -> T:
    if code_digest() != digest:
        others = sorted({name for name, _ in libraries.items() ^ library_versions().items()})
        raise LisaAlertsError(
            f"a worker has other code than this command, in {', '.join(others) or 'lisa-alerts'}; "
            "install the same on all"
        )
    with serial_blas():
        return work(scenario)


def _in_processes(
    work: Work[T], scenarios: Sequence[Scenario], processes: int
) -> Generator[tuple[Scenario, T], None, None]:
    # Workers end at once on Ctrl-C, rather than each printing a traceback and taking the next run.
    pool = ProcessPoolExecutor(
        min(processes, len(scenarios)),
        multiprocessing.get_context("spawn"),
        initializer=signal.signal,
        initargs=(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        futures = {pool.submit(_job(work, scenario)): scenario for scenario in scenarios}
        for future in as_completed(futures):
            yield futures[future], future.result()
    except BrokenProcessPool:
        raise LisaAlertsError(
            "a worker was killed, perhaps for memory; finished runs are kept, so go on with fewer processes"
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _on_cluster(
    work: Work[T], scenarios: Sequence[Scenario], address: str
) -> Generator[tuple[Scenario, T], None, None]:
    """The scheduler gives a lost worker's run to another."""
    try:
        import distributed
    except ImportError:
        raise LisaAlertsError(
            "--scheduler needs Dask, from the extra `cluster`; see Install in the README"
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise LisaAlertsError(f"cannot reach a Dask scheduler at {address}: {error}") from None

    # Dask cannot report a task that it fails to unpickle. So a run travels as plain bytes, beside a local
    # function, which is sent by value. The scheduler then needs none of our code, and a worker that lacks
    # some can say so.
    def load_and_run(job: bytes) -> object:
        try:
            run = pickle.loads(job)
        except Exception as error:
            raise ImportError(str(error)) from None
        return run()

    jobs = {each: pickle.dumps(_job(work, each)) for each in scenarios}
    with client:
        if not client.nthreads():
            _LOG.warning("the scheduler at %s has no workers; the runs wait for one", address)
        futures = {client.submit(load_and_run, job, pure=False): each for each, job in jobs.items()}
        try:
            for future in distributed.as_completed(futures, loop=client.loop):
                yield futures[future], future.result()
        except ImportError as error:
            raise LisaAlertsError(
                f"a Dask worker cannot load this command's code ({error}); "
                "install the same release of lisa-alerts on all"
            ) from None
        except distributed.KilledWorker:
            raise LisaAlertsError("one run has killed several workers, perhaps for memory") from None
        except (CancelledError, OSError):
            raise LisaAlertsError(f"lost the scheduler at {address}; finished runs are kept") from None
