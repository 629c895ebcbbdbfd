"""What the conditioning and the searches keep of an older snapshot.

Format 1 had a noise model for each search, and signals sampled every 100 s. Those are learnt again from
the buffer in the first search. The cuts and the sources are kept, the tracks under their numbers.
Format 2 counted the signals' phases from another waveform's, so only those are fitted again.
"""

from typing import Any

from lisa_alerts.conditioning.noise import LONGEST_FILTER

_STEP = 50.0  # of the samples in both older formats, which did not store it
_SIGNIFICANT = 4.2  # the log evidence from which format 1's calibration made an event significant
_LOG_EVIDENCE = 4  # its place in a fit


def analysis_from_format_1(state: dict[str, Any]) -> dict[str, Any]:
    """Take their parts out of the snapshot's JSON, and return them as an `AnalysisState`'s."""
    cuts, coherent = (state.get("stream") or {}).get("cuts", []), state.pop("coherent")
    return {
        "conditioning": {"vetoed_glitches": cuts + coherent["past"]["glitches"]},
        "excess_power": state.pop("excess_power"),
        "coherent": _coherent(coherent),
    }


def update_format_2(analysis: dict[str, Any], data_end: float) -> None:
    """Change the JSON of an `AnalysisState` of format 2, so that the next search fits all signals anew."""
    coherent = analysis["coherent"]
    past = coherent.pop("past")
    sources = {n: [fit, time, [odds]] for n, (fit, odds, time, *_) in coherent.pop("tracks").items()}
    merged = [[fit, data_end, [fit[_LOG_EVIDENCE]]] for fit, *_ in past["sources"]]
    coherent["model"] = _model(sources, merged, past["gates"], coherent.pop("tracks_started"))


def _coherent(old: dict[str, Any]) -> dict[str, Any]:
    fitted_at, past = old["ends"][1], old["past"]
    sources = {number: _source(fit, fitted_at) for number, fit in old["tracks"].items()}
    merged = [_source(fit, fitted_at) for fit in past["sources"] if fit[_LOG_EVIDENCE] > _SIGNIFICANT]
    gates = [(start, end + LONGEST_FILTER * _STEP) for start, end in past["mergers"]]
    return {"model": _model(sources, merged, gates, old["tracks_started"]), "searches": old["searches"]}


def _source(old_fit: list[Any], fitted_at: float) -> list[Any]:
    binary, chirp_mass, coalescence_time, snrs, log_evidence = old_fit
    return [[binary, [2, 0], [chirp_mass, coalescence_time], snrs, log_evidence], fitted_at, [log_evidence]]


def _model(sources: dict[Any, Any], merged: list[Any], gates: list[Any], last_number: int) -> dict[str, Any]:
    """A source that has merged gets a number again. The next search fits its signal, and retires it."""
    numbered = dict(enumerate(merged, last_number + 1))
    return {"sources": sources | numbered, "loud": gates, "last_number": last_number + len(merged)}
