"""Brings the JSON of an older snapshot to the current format."""

import json
import math
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from lisa_alerts.conditioning.admission import Form
from lisa_alerts.conditioning.buffer import Buffer
from lisa_alerts.conditioning.stream import Stream
from lisa_alerts.conditioning.timeline import Stretch, Timeline
from lisa_alerts.core.models import Array, StoredArray
from lisa_alerts.events.bounds import Bounds
from lisa_alerts.pipeline.migration_analysis import analysis_from_format_1, update_format_2
from lisa_schemas import Alert

_ARRAY: TypeAdapter[Array] = TypeAdapter(StoredArray)
_NEW_SEARCHES = ("light", "merger-only")


def from_format_1(state: dict[str, Any]) -> dict[str, Any]:
    """The same state in the current format. The argument is used up."""
    state["analysis"] = analysis_from_format_1(state)
    state["warming_up"] = _NEW_SEARCHES
    mock = state.pop("mock")
    for event in state["ledger"]["events"]:
        bounds = Bounds.allowed_by(Alert.model_validate(event["last"]))
        event["bounds"] = event["sure_bounds"] = bounds.model_dump()
        # Format 1 let one mock packet mark a real stream, but an event's id still tells how it began.
        mock = mock and event["last"]["event_id"].startswith("M")
    if state["stream"]:
        state["stream"] = json.loads(_stream(state["stream"], mock=mock).model_dump_json())
    return state


def from_format_2(state: dict[str, Any]) -> dict[str, Any]:
    """The same state in the current format. The argument is used up."""
    update_format_2(state["analysis"], state["checkpoints"]["data_end"])
    state["warming_up"] = _NEW_SEARCHES
    for checkpoint in state["checkpoints"]["saved"]:
        update_format_2(checkpoint["analysis"], checkpoint["data_end"])
    return state


def _stream(old: dict[str, Any], *, mock: bool) -> Stream:
    buffer, stop = _buffer(old["buffer"]), old["buffer"]["stop"]
    covered = Stretch(buffer.time(buffer.start), buffer.time(stop))
    timeline = Timeline(stretches=[covered], received=covered.end - covered.start)
    if held := old["held"]:
        samples = _ARRAY.validate_python(held["samples"])
        buffer.place(held["index"], samples)
        times = Stretch(buffer.time(held["index"]), buffer.time(held["index"] + samples.shape[1]))
        timeline.aside.append((times, timeline.received))
    misfits = None
    if old["stray"]:  # Only the times of a rejected packet were kept. They can still confirm the next one.
        misfits = 1, Stretch(*old["stray"])
        if misfits[1].start > covered.end:
            timeline.aside.append((Stretch(misfits[1].start, misfits[1].start), timeline.received))
    same = ("searched_until", "unsearched", "changed_since", "packets", "repeated_samples", "empty_channels")
    return Stream(
        form=Form(
            step=buffer.step, tdi_generation=old["tdi_generation"], mock=mock, mark=(stop, covered.end)
        ),
        buffer=buffer,
        timeline=timeline,
        misfits=misfits,
        may_be_real=mock,
        **{name: old[name] for name in same},
    )


def _buffer(old: dict[str, Any]) -> Buffer:
    """Format 1 kept two rings, which ended at the newest sample and at the last node that it touched."""
    buffer = Buffer(origin=old["origin"], step=old["step"], start=old["start"])
    last_node = math.floor(buffer.time(old["stop"]) / buffer.node_step) + 2
    for pages, stored, stop in (
        (buffer.seen, old["seen"], old["stop"]),
        (buffer.sums, old["sums"], last_node + 1),
    ):
        ring = _ARRAY.validate_python(stored)
        pages.add(stop - ring.shape[-1], np.roll(ring, -stop, axis=-1))
    return buffer
