"""The choice of a method, which follows the engine's table of them."""

from typing import Annotated

from pydantic import AfterValidator, Field

from cofilter_engine.methods.table import METHODS
from cofilter_engine.wording import listed
from cofilter_service.schemas.base import doc


def _known(name: str) -> str:
    if name not in METHODS:
        raise ValueError(f"it should be {listed(map(repr, METHODS), last='or')}")
    return name


Method = Annotated[
    str,
    doc("How discoveries are made. Choose it before you look at the results.", "cofilter"),
    AfterValidator(_known),
    Field(title="Method", json_schema_extra=lambda schema: schema.update(enum=[*METHODS])),
]
