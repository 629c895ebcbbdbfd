"""Lets commands share a group of options, which Typer has no means for."""

import inspect
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import wraps
from typing import Any


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Offer each field of a dataclass parameter as an option, and pass the command the filled dataclass."""
    groups: dict[str, Any] = {}
    offered: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            offered += inspect.signature(groups[name]).parameters.values()
        else:
            offered.append(parameter)

    @wraps(command)
    def gather(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field.name: values.pop(field.name) for field in fields(group)})
        command(**values)

    signature = inspect.Signature([each.replace(kind=each.KEYWORD_ONLY) for each in offered])
    gather.__dict__["__signature__"] = signature
    gather.__annotations__ = {each.name: each.annotation for each in offered}
    return gather
