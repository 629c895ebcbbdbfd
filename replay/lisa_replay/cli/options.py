"""Arguments and options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lisa_alerts.core.errors import LisaAlertsError
from lisa_replay.playback.delivery import Delivery
from lisa_replay.scenario import Approximant, GlitchKind, Scenario

if TYPE_CHECKING:
    from lisa_alerts.config import Settings
    from lisa_alerts.pipeline import PipelineSettings

DataFile = Annotated[
    Path,
    typer.Argument(
        metavar="FILE", help="TDI data: Sangria, Spritz, Mojito L1, or named channels in HDF5, .npz or CSV."
    ),
]
AlertFile = Annotated[
    Path,
    typer.Argument(metavar="ALERTS.jsonl", help="Alerts from `run`, `demo` or `lisa-alerts listen --json`."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print every figure as JSON.")]
StartDay = Annotated[float, typer.Option(help="Start this many days after the file's first sample.")]
EndDay = Annotated[float | None, typer.Option(help="Stop this many days after the file's first sample.")]
StreamId = Annotated[str, typer.Option(help="Name of the stream.")]
ChosenStream = Annotated[str | None, typer.Option(help="The stream to take, if the alerts are of several.")]
DeliveryOrder = Annotated[
    Delivery,
    typer.Option(
        help="200-minute packets in order, 5-minute packets in a daily ground contact, "
        "or live: 5-minute packets in order."
    ),
]
OrbitFiles = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="FILE",
        help="An orbit in place of the data's own: ldc, a lisaorbits file, or ESA's OEM files, "
        "with this option for each of spacecraft 1, 2 and 3 in turn.",
    ),
]
NoiseFile = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="A known noise spectrum: the columns frequency, psd_a and psd_e."),
]
FlagsAsVetoes = Annotated[
    bool, typer.Option("--flags-as-vetoes", help="Send flagged samples as they are, each run after its veto.")
]
DeclaredStep = Annotated[float | None, typer.Option(help="Declare the seconds between the file's samples.")]
DeclaredStart = Annotated[float | None, typer.Option(help="Declare the mission time of its first sample.")]
DeclaredGeneration = Annotated[float | None, typer.Option(help="Declare its TDI generation: 1.5 or 2.")]
DeclaredUnit = Annotated[
    str | None, typer.Option(metavar="NAME", help="Declare its unit: fractional-frequency, hertz or radians.")
]
DeclaredLaser = Annotated[
    float | None, typer.Option(metavar="HZ", help="Declare its laser's frequency, if that is not 2.816e14.")
]
DeclaredConvention = Annotated[
    str | None, typer.Option(metavar="NAME", help="Declare how it defines A and E: ldc or low-frequency.")
]
ConfigFile = Annotated[Path | None, typer.Option(metavar="FILE.toml", help="The service's settings.")]
Searches = Annotated[
    str | None,
    typer.Option(metavar="NAMES", help="Some of coherent, light, merger-only and excess-power, with commas."),
]

Processes = Annotated[int, typer.Option(min=1, help="Runs at a time. A year takes 1 GB.")]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Make the runs on this Dask cluster, such as tcp://127.0.0.1:8786."),
]
KeptRuns = Annotated[
    Path | None,
    typer.Option(metavar="FOLDER", help="Keep finished runs here, in place of ~/.cache/lisa-alerts/runs."),
]

Seed = Annotated[int, typer.Option(help="The same seed gives the same data.")]
Days = Annotated[float, typer.Option(help="Length of the simulated data.")]
Waveforms = Annotated[
    Approximant | None,
    typer.Option(help="By default IMRPhenomHM, or IMRPhenomXHM for random fast spins or ratios over 20."),
]
Artefacts = Annotated[
    bool, typer.Option("--artefacts", help="Add a gap every 10 to 15 days, and about one kick a day.")
]
TdiGeneration = Annotated[float, typer.Option(help="1.5 or 2.")]
Step = Annotated[float, typer.Option(help="Seconds between samples, from 0.25 to 10.")]
Glitches = Annotated[
    str | None,
    typer.Option(
        metavar="KINDS", help=f"Add glitches: all, or some of {', '.join(GlitchKind)}, with commas."
    ),
]
GlitchRate = Annotated[float, typer.Option(help="Glitches of those kinds in a day.")]
GlitchSnrs = Annotated[tuple[float, float], typer.Option(metavar="LOW HIGH", help="SNRs of those glitches.")]

ChirpMasses = Annotated[
    tuple[float, float] | None,
    typer.Option(
        metavar="LOW HIGH",
        help="Random chirp masses, in solar masses. By default 2e5 5e6, or 3e3 1e7 with --published.",
    ),
]
MinMassRatio = Annotated[float, typer.Option(help="Random mass ratios are uniform from this.")]
MaxMassRatio = Annotated[float, typer.Option(help="Random mass ratios are uniform up to this.")]
MaxSpin = Annotated[float, typer.Option(help="Random spins are uniform from 0 to this, in any direction.")]
Redshifts = Annotated[tuple[float, float], typer.Option(metavar="LOW HIGH", help="Random redshifts.")]
Farther = Annotated[
    float,
    typer.Option(
        metavar="X", help="Put random sources X times as far away, with the same detector-frame masses."
    ),
]
Precessing = Annotated[bool, typer.Option("--precessing", help="Random sources precess. Needs lalsuite.")]
Eccentricities = Annotated[
    tuple[float, float],
    typer.Option(metavar="LOW HIGH", help="Random eccentricities, 30 days before merger."),
]
Mixed = Annotated[
    bool,
    typer.Option(
        "--mixed",
        help="Random sources are plain, precessing, eccentric, light, heavy, unequal or loud.",
    ),
]
FastSpins = Annotated[
    bool,
    typer.Option("--fast-spins", help="Random spins lie along the orbit's axis, most from 0.9 to 0.998."),
]
Published = Annotated[
    bool,
    typer.Option(
        "--published", help="Random sources are like a published model's: lighter, and with fast spins."
    ),
]


def glitch_kinds(names: str | None, rate: float, snr: tuple[float, float]) -> tuple[GlitchKind, ...]:
    """The kinds that `--glitches` names. Its rate and SNRs would do nothing without it."""
    if names is None:
        if (rate, snr) != (Scenario.glitch_rate, Scenario.glitch_snr):
            raise LisaAlertsError("--glitch-rate and --glitch-snr need --glitches")
        return ()
    if names.strip().lower() == "all":
        return tuple(GlitchKind)
    try:
        return tuple(GlitchKind(name.strip().lower()) for name in names.split(","))
    except ValueError:
        raise LisaAlertsError(
            f"--glitches is {names!r}, but must be all, or some of {', '.join(GlitchKind)}"
        ) from None


def service_settings(config: Path | None, searches: str | None) -> "Settings":
    """The settings that `--config`, the environment and `--searches` give."""
    from lisa_alerts.config import load_settings

    names = None if searches is None else [name.strip() for name in searches.split(",")]
    return load_settings(config, {"pipeline": {"searches": names}})


def pipeline_settings(config: Path | None, searches: str | None) -> "PipelineSettings":
    """Those of them that decide the alerts."""
    return service_settings(config, searches).pipeline


def check_output(output: Path | None, *others: Path | None) -> None:
    """Refuse, before any work is done, an output that cannot be written or is another file of the command."""
    if output is None:
        return
    if output.is_dir():
        raise LisaAlertsError(f"{output}: is a directory")
    if not output.parent.is_dir():
        raise LisaAlertsError(f"{output}: the directory {output.parent} does not exist")
    if output.resolve() in [path.resolve() for path in others if path]:
        raise LisaAlertsError(f"{output}: would overwrite another file of this command; choose another name")
