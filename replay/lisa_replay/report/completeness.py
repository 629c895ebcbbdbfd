"""The picture of what was found and what was missed."""

from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from lisa_replay.evaluation.completeness import CHIRP_MASSES, SNRS, Range, Tally, name_of, tally
from lisa_replay.evaluation.score import SourceScore
from lisa_replay.report.style import ESTIMATE, PALE, PLAIN, REFERENCE, new_figure

_GOAL = 10.0  # the SNR from which every source should be found


def found_plot(sources: Sequence[SourceScore]) -> Figure:
    """Each source at its chirp mass and SNR, then the share found against either. All must have an SNR."""
    figure = new_figure(7.6)
    plane, by_snr, by_mass = figure.subplots(3, height_ratios=[1.7, 1, 1])
    _sources(plane, sources)
    _shares(by_snr, {each: tally(sources, snr=each) for each in SNRS}, "Total SNR")
    loud = {each: tally(sources, snr=(_GOAL, SNRS[-1][1]), chirp_mass=each) for each in CHIRP_MASSES}
    _shares(by_mass, loud, f"Chirp mass [$M_\\odot$], from SNR {_GOAL:g}")
    figure.legend(*plane.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure


def _sources(axes: Axes, sources: Sequence[SourceScore]) -> None:
    found = [source for source in sources if source.event_id]
    for label, marker, colour, face, chosen in (
        ("warned of", "o", ESTIMATE, ESTIMATE, [source for source in found if source.lead_days > 0]),
        ("found later", "o", ESTIMATE, "white", [source for source in found if source.lead_days <= 0]),
        ("missed", "x", REFERENCE, REFERENCE, [source for source in sources if not source.event_id]),
    ):
        masses, snrs = [source.chirp_mass for source in chosen], [source.snr for source in chosen]
        axes.plot(masses, snrs, marker, ms=4.5, color=colour, mfc=face, label=label)
    axes.axhline(_GOAL, color="black", linestyle="--", linewidth=1)
    axes.set(xscale="log", yscale="log", xlabel="Chirp mass [$M_\\odot$]", ylabel="Total SNR")
    axes.yaxis.set_major_formatter(PLAIN)
    axes.grid(alpha=0.25)


def _shares(axes: Axes, tallies: Mapping[Range, Tally], label: str) -> None:
    """A bar for each range, with its counts."""
    shares = [each.found / max(each.sources, 1) for each in tallies.values()]
    bars = axes.bar(list(map(name_of, tallies)), shares, color=PALE, edgecolor=ESTIMATE)
    axes.bar_label(bars, list(map(str, tallies.values())), fontsize="small")
    axes.set(xlabel=label, ylabel="Found", ylim=(0, 1.2), yticks=[0, 0.5, 1])
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.tick_params(axis="x", labelsize="x-small")
