"""The options `--pp-plot` and `--found-plot` of `score` and `campaign`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lisa_alerts.core.errors import LisaAlertsError
from lisa_replay.cli.options import check_output

if TYPE_CHECKING:
    from lisa_replay.evaluation.score import Score

_PICTURES = (".png", ".pdf", ".svg")

PpPlot = Annotated[
    Path | None,
    typer.Option(
        metavar="OUT.png",
        help="Draw how often the sky maps held the truth, before and after the merger: PNG, PDF or SVG.",
    ),
]
FoundPlot = Annotated[
    Path | None,
    typer.Option(
        metavar="OUT.png",
        help="Draw the share of sources found, against SNR and chirp mass: PNG, PDF or SVG.",
    ),
]


def check_plot(path: Path | None, *others: Path | None) -> None:
    """Refuse, before any work is done, a plot that cannot be written."""
    check_output(path, *others)
    if path and path.suffix.lower() not in _PICTURES:
        raise LisaAlertsError(f"{path}: the name of a plot must end in one of {', '.join(_PICTURES)}")


def draw_pp_plot(path: Path, score: "Score") -> None:
    """Write the P-P plots of a score's maps."""
    from lisa_replay.evaluation.pooling import known
    from lisa_replay.report.sky_figures import pp_plot

    before = known(source.sky_level for source in score.sources)
    after = known(merger.sky_level for merger in score.mergers)
    if not before and not after:
        raise LisaAlertsError(f"{path}: not written, since no source had a sky map")
    pp_plot(before, after).savefig(path, dpi=200)


def draw_found_plot(path: Path, score: "Score") -> None:
    """Write the picture of what was found and what was missed."""
    from lisa_replay.evaluation.completeness import with_snr
    from lisa_replay.report.completeness import found_plot

    if not (sources := with_snr(score.sources)):
        raise LisaAlertsError(f"{path}: not written, since no source has a known SNR")
    found_plot(sources).savefig(path, dpi=200)
