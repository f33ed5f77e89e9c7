"""The methods on offer. Listing their names imports none of them, so it needs no NumPy."""

from functools import cache
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from cofilter_engine.errors import check_choice

if TYPE_CHECKING:
    from cofilter_engine.methods.base import Method

# Each name, and where its class is. A new one goes last: simulations list them in this order.
METHODS = {
    "cofilter": "cofilter_engine.methods.cofilter:CoFilter",
    "adafilter": "cofilter_engine.methods.adafilter:AdaFilter",
    "decoy": "cofilter_engine.methods.decoy.method:Decoy",
}
DEFAULT_METHOD = "cofilter"

_load = cache(resolve_name)


def method_class(name: str) -> "type[Method]":
    check_choice("method", name, METHODS)
    found: type[Method] = _load(METHODS[name])
    return found


def make_method(name: str, **options: Any) -> "Method":
    """The method, set up with the options of `plan_for`."""
    from cofilter_engine.options import plan_for

    kind = method_class(name)
    return kind(plan_for(name, kind, **options))
