"""Groups of options, which Typer lacks: a parameter that is a dataclass stands for its fields."""

import functools
import inspect
from collections.abc import Callable, Iterator
from dataclasses import is_dataclass
from typing import Any


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer needs it, with a parameter for each option."""

    @functools.wraps(command)
    def flat(**values: Any) -> None:
        _call(command, values)

    vars(flat)["__signature__"] = inspect.Signature(list(_options(command)))
    return flat


def _options(function: Any) -> Iterator[inspect.Parameter]:
    for parameter in inspect.signature(function, eval_str=True).parameters.values():
        if is_dataclass(parameter.annotation):
            yield from _options(parameter.annotation)
        else:
            yield parameter.replace(kind=parameter.KEYWORD_ONLY)


def _call(function: Any, values: dict[str, Any]) -> Any:
    arguments = {
        name: _call(p.annotation, values) if is_dataclass(p.annotation) else values[name]
        for name, p in inspect.signature(function, eval_str=True).parameters.items()
    }
    return function(**arguments)
