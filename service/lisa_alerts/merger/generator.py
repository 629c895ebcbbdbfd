"""Makes the thousand waveforms of a merger's fit, without losing memory for good.

`lisabeta` 1.2 never frees about 650 bytes of each waveform. A process bears that for its first mergers. From
then on each fit has a helper process, which runs this module and ends with the fit. Its results are the same.
"""

import logging
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import IO, TypeAlias

from lisa_alerts.binary.imr import Coalescence, Mode, Track, Waveform
from lisa_alerts.core.models import Array

_LOG = logging.getLogger(__name__)

_BORNE = 20_000  # waveforms, or 13 MB; a helper adds half a second to a fit
_made = 0  # in this process

Tracks: TypeAlias = list[dict[Mode, Track]]
Generate: TypeAlias = Callable[[Sequence[Coalescence], Array, Sequence[Mode]], Tracks]


def generate_here(binaries: Sequence[Coalescence], frequency: Array, modes: Sequence[Mode]) -> Tracks:
    """Each binary's modes at these frequencies."""
    global _made
    _made += len(binaries)
    return [Waveform(binary, frequency, modes).tracks for binary in binaries]


@contextmanager
def generator() -> Iterator[Generate]:
    """What to use in place of `generate_here` for one fit."""
    if _made < _BORNE:
        yield generate_here
        return
    helper = _Helper()
    try:
        yield helper.generate
    finally:
        helper.end()


class _Helper:
    """If it cannot be started, or fails, the fit goes on without it."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        try:
            command = [sys.executable, "-P", "-m", __name__]  # -P: nothing from the working folder
            self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        except OSError as error:
            self._give_up(error)

    def generate(self, binaries: Sequence[Coalescence], frequency: Array, modes: Sequence[Mode]) -> Tracks:
        if (process := self._process) and process.stdin and process.stdout:
            try:
                _send((binaries, frequency, modes), process.stdin)
                tracks: Tracks = pickle.load(process.stdout)
                return tracks
            except (OSError, EOFError, pickle.UnpicklingError) as error:
                self._give_up(error)
        return generate_here(binaries, frequency, modes)

    def end(self) -> None:
        process, self._process = self._process, None
        if process:
            with suppress(BrokenPipeError), process:
                process.kill()

    def _give_up(self, error: Exception) -> None:
        _LOG.warning("going on without a helper for the waveforms, at the cost of 1 MB: %r", error)
        self.end()


def _send(value: object, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(value))
    pipe.flush()


def _serve() -> None:
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # What the C library prints is no answer.
    with suppress(EOFError, BrokenPipeError, KeyboardInterrupt):
        while True:
            _send(generate_here(*pickle.load(sys.stdin.buffer)), answers)


if __name__ == "__main__":
    _serve()
