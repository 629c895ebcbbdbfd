"""`lisa-replay bank-coverage`."""

from itertools import pairwise
from typing import Annotated

import typer

from lisa_replay.cli import options

_MASSES = (3e4, 5e4, 2e5, 5e5, 2e6, 2e7)


def bank_coverage(
    signals: Annotated[int, typer.Option(min=1, help="Random signals to try.")] = 300,
    seed: options.Seed = 1,
) -> None:
    """Measure the share of a signal's SNR that the coherent search's templates recover, before any fit."""
    import numpy as np

    from lisa_replay.evaluation.bank_coverage import fitting_factors
    from lisa_replay.evaluation.tables import align

    table = fitting_factors(signals, seed)
    rows = [["chirp mass", "signals", "one search: median", "10%", "eight searches: median", "10%"]]
    for low, high in (*pairwise(_MASSES), (_MASSES[0], _MASSES[-1])):
        if len(chosen := table[(low <= table[:, 0]) & (table[:, 0] < high), 2:]):
            shares = np.percentile(chosen, (50, 10), axis=0).T.ravel()
            rows.append([f"{low:.0e} to {high:.0e}", str(len(chosen)), *(f"{share:.2f}" for share in shares)])
    print(align(rows))
