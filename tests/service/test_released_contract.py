"""The contract only grows. `released_contract.json` is the outline of the last release's."""

import json
import re
from pathlib import Path

from tests.support.command import ROOT


def outline(document):
    schemas = document["components"]["schemas"]

    def reached_from(part):
        names = set(re.findall(r'schemas/([\w-]+)"', json.dumps(part)))
        return names.union(*(reached_from(schemas[name]) for name in names))

    operations = {
        f"{method} {path}": operation
        for path, methods in document["paths"].items()
        for method, operation in methods.items()
    }
    in_replies = reached_from([operation["responses"] for operation in operations.values()])
    return {
        "routes": {
            route: [parameter["name"] for parameter in operation.get("parameters", [])]
            for route, operation in operations.items()
        },
        "fields": {name: list(schema["properties"]) for name, schema in schemas.items()},
        # A client may refuse a reply in which one of these has a field that it does not know.
        "closed": sorted(n for n in in_replies if schemas[n].get("additionalProperties") is False),
    }


RELEASED = json.loads(Path(__file__).with_name("released_contract.json").read_text())
CURRENT = outline(json.loads((ROOT / "openapi" / "openapi.json").read_text()))


def test_no_route_parameter_or_field_is_gone():
    for kind in ("routes", "fields"):
        for name, members in RELEASED[kind].items():
            assert set(members) <= set(CURRENT[kind][name]), name


def test_what_was_closed_in_a_reply_has_no_new_field():
    assert RELEASED["closed"]
    for name in RELEASED["closed"]:
        assert CURRENT["fields"][name] == RELEASED["fields"][name]
