"""The keyword arguments of the client's methods, which are the fields of the API's requests."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import msgspec
from pydantic import BaseModel

from cofilter_service.client.errors import as_client_errors, refused
from cofilter_service.errors import validate

Model = TypeVar("Model", bound=BaseModel)
Method = TypeVar("Method", bound=Callable[..., Any])


def keywords_of(
    model: type[BaseModel], *, without: Sequence[str] = ()
) -> Callable[[Method], Method]:
    """List the model's fields in place of `**options`, for `help` and a notebook's completion."""

    def declare(method: Method) -> Method:
        signature = inspect.signature(method)
        *own, _ = signature.parameters.values()
        fields = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=field.default)
            for name, field in model.model_fields.items()
            if name not in (*signature.parameters, *without)
        ]
        method.__signature__ = signature.replace(parameters=[*own, *fields])  # type: ignore[attr-defined]
        return method

    return declare


def plain(value: Any) -> Any:
    """`value` in lists, dicts and numbers, also where NumPy, pandas or Polars hold it."""
    return msgspec.to_builtins(value, enc_hook=_unwrap)


def checked(model: type[Model], fields: object, *, inside: str = "") -> Model:
    """Validate as the service will, so that a slip does not cost a long upload."""
    with as_client_errors():
        return validate(model, _with_lists(plain(fields)), inside=inside)


def _with_lists(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_lists(item) for key, item in value.items()}
    return list(value) if isinstance(value, tuple) else value


def _unwrap(value: Any) -> Any:
    for method in ("tolist", "to_list"):
        if hasattr(value, method):
            return getattr(value, method)()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Sequence):
        return list(value)
    raise refused(f"A {type(value).__name__} cannot be sent: use numbers, text and lists.")
