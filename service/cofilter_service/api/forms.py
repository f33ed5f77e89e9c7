"""A form's text fields, as the JSON request that means the same."""

import json
import math
import re
from pathlib import Path
from typing import Any

from cofilter_service.api.bodies import save
from cofilter_service.api.multipart import Form
from cofilter_service.errors import InputError, validate
from cofilter_service.jobs.intake.submission import Manifest
from cofilter_service.schemas.service import Limits
from cofilter_service.schemas.submission import UploadOptions
from cofilter_service.tables.layouts.inline.table import parse_body

REQUEST_FILE = "request.json"

_NUMBERS = ("r", "alpha", "tau", "tau_grid")
_LISTS = ("r", "tau_grid", "tags", "study_names")
_OBJECTS = ("read", "per_feature", "dataset", "studies", "effects")
_NUMBER = re.compile(r"[+-]?([0-9]{1,30}\.?[0-9]{0,30}|\.[0-9]{1,30})([eE][+-]?[0-9]{1,3})?")
_BOOLEANS = {"true": True, "false": False}


def save_form(form: Form, folder: Path, limits: Limits) -> Manifest:
    fields = _nest(form.fields, limits)
    upload = _take_upload_options(fields, len(form.files)) if form.files else UploadOptions()
    body = save(iter([json.dumps(fields, sort_keys=True).encode()]), folder / REQUEST_FILE)
    effects = form.effects[0] if form.effects else None
    return Manifest(body=body, files=form.files, effects=effects, **dict(upload))


def _take_upload_options(fields: dict[str, Any], n_files: int) -> UploadOptions:
    taken = {name: fields.pop(name) for name in UploadOptions.model_fields if name in fields}
    # Beside a file these two can only mean how to read it.
    for name in ("scale", "orientation"):
        if name in fields:
            _put(taken, f"read.{name}", fields.pop(name))
    options = validate(UploadOptions, taken)
    if options.study_names and len(options.study_names) != n_files:
        raise InputError(
            f"study_names has {len(options.study_names)} names for {n_files} file(s). Give one "
            "for each file; a matrix file's studies are named by its header."
        )
    return options


def _nest(pairs: list[tuple[str, str]], limits: Limits) -> dict[str, Any]:
    grouped: dict[str, list[str]] = {}
    for name, text in pairs:
        grouped.setdefault(name, []).append(text)
    fields: dict[str, Any] = {}
    for name, texts in sorted(grouped.items()):
        _put(fields, name, _value(name, texts, limits))
    return fields


def _value(name: str, texts: list[str], limits: Limits) -> object:
    is_list = name in _LISTS or name.endswith(".p_columns")
    if len(texts) == 1 and (is_list or name in _OBJECTS) and texts[0].startswith(("[", "{")):
        try:
            return _parse_json(texts[0], limits)
        except InputError as error:
            if name in _OBJECTS:
                raise InputError(f"The form's field {name}: {error}") from None
    if name == "r":
        texts = ",".join(texts).split(",")
    values = [_scalar(name, text) for text in texts]
    if is_list:
        return values
    if len(values) > 1:
        raise InputError(f"The form has the field {name[:80]!r} {len(values)} times. Give it once.")
    return values[0]


def _parse_json(text: str, limits: Limits) -> object:
    body = parse_body(f'{{"value": {text}}}'.encode(), limits)
    if len(body.fields) + len(body.raw_fields) > 1:
        raise InputError("It holds more than one JSON value. Give each option its own field.")
    return body.fields["value"]


def _scalar(name: str, text: str) -> object:
    """Text that is no number stays text, and validation then names it."""
    if name in ("genomic_control", "read.header"):
        return _BOOLEANS.get(text.lower(), text)
    if name in _NUMBERS and _NUMBER.fullmatch(text.strip()):
        number = int(text) if text.strip().isdigit() else float(text)
        return number if math.isfinite(number) else text
    return text


def _put(fields: dict[str, Any], name: str, value: object) -> None:
    """`read.scale` sets scale inside read."""
    *parents, last = name.split(".", 2)
    for parent in parents:
        fields = fields.setdefault(parent, {})
        if not isinstance(fields, dict):
            break
    if not isinstance(fields, dict) or last in fields:
        raise InputError(f"The form gives {name[:80]} in two ways. Give it once.")
    fields[last] = value
