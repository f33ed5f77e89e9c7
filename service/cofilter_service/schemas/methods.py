"""The choice of a method, which follows the engine's table of them."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import AfterValidator, Field, GetJsonSchemaHandler
from pydantic.json_schema import JsonSchemaValue

from cofilter_engine.methods.registry import METHODS, make_method, method_class
from cofilter_engine.wording import listed
from cofilter_service.schemas.base import doc

if TYPE_CHECKING:
    from cofilter_engine.streaming import Method
    from cofilter_service.schemas.submission import AnalysisOptions, Parameters


def method_of(given: "AnalysisOptions | Parameters") -> "Method":
    """The engine's method, set up with these options."""
    names = ("alpha", "direction", "procedure", "tau", "tau_grid", "combine", "seed")
    own = [name for name in ("r", "tau") if getattr(given.per_feature, name, None) is not None]
    return make_method(given.method, per_feature=own, **{n: getattr(given, n) for n in names})


def method_details() -> list[dict[str, Any]]:
    """What a form needs to offer each method. This loads NumPy and SciPy."""
    facts = ("label", "summary", "options", "procedures", "least_r", "max_studies")
    return [
        {"name": name, **{fact: getattr(method_class(name), fact) for fact in facts}}
        for name in METHODS
    ]


def _known(name: str) -> str:
    if name not in METHODS:
        raise ValueError(f"it should be {listed(map(repr, METHODS), last='or')}")
    return name


class LateKeywords:
    """Adds keywords to a field's JSON schema, worked out only when that schema is asked for."""

    def __init__(self, keywords: Callable[[], dict[str, Any]]) -> None:
        self._keywords = keywords

    def __get_pydantic_json_schema__(
        self, schema: Any, handler: GetJsonSchemaHandler
    ) -> JsonSchemaValue:
        return handler(schema) | self._keywords()


_LISTED = Field(json_schema_extra=lambda schema: schema.update(enum=[*METHODS]))
MethodName = Annotated[str, AfterValidator(_known), _LISTED]
# Not checked, so that a client can read a reply that names a later release's method.
MethodUsed = Annotated[str, doc("How discoveries were made.", "cofilter", title="Method"), _LISTED]
MethodChoice = Annotated[
    MethodName,
    doc(
        "How discoveries are made; choose before you look at the results. `cofilter` is the "
        "published method. `decoy` usually finds the most, but is this project's own and not "
        "peer-reviewed.",
        "cofilter",
        title="Method",
    ),
    LateKeywords(lambda: {"x-methods": method_details()}),
]
