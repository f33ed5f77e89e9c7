"""An analysis as one HTML file that opens offline, drawn by the web page's own code."""

import base64
import hashlib
import json
from collections.abc import Iterable
from datetime import UTC
from functools import cache
from html import escape
from importlib.resources import files
from string import Template

from pydantic.json_schema import models_json_schema

from cofilter_service.errors import ConflictError
from cofilter_service.results.methods_text import methods_paragraph, references
from cofilter_service.schemas.analyses import Analysis, DiscoveryQuery
from cofilter_service.schemas.features import Feature
from cofilter_service.schemas.sources import SourceReport
from cofilter_service.schemas.submission import AnalysisRequest, Parameters
from cofilter_service.web.bundle import bundle, read_static

_STYLESHEETS = ("styles/base.css", "styles/results.css", "styles/print.css")


def render_report(analysis: Analysis) -> str:
    parameters, given = analysis.parameters, analysis.input
    if parameters is None or given is None:
        raise ConflictError(f"This analysis has no report: its status is {analysis.status}.")
    template = files("cofilter_service.web").joinpath("report.html").read_text(encoding="utf-8")
    verdicts = [result.verdict.sentence for result in analysis.results if result.verdict]
    cited = references(analysis, parameters)
    return Template(template).substitute(
        _assets(),
        policy=report_policy(),
        title=escape(analysis.name or "Replicability analysis"),
        provenance=escape(_provenance(analysis)),
        findings=_items([*verdicts, *(warning.message for warning in analysis.warnings)]),
        methods=escape(methods_paragraph(analysis, parameters, given), quote=False),
        references=_items(reference.citation for reference in cited),
        bibtex=escape("\n\n".join(reference.bibtex for reference in cited)),
        parameters=_facts(_parameter_facts(parameters)),
        checksums=_facts(map(_checksum_fact, given.sources)),
        analysis=_embedded(_document(analysis)),
        schemas=_embedded(_schemas()),
    )


@cache
def report_policy() -> str:
    """The Content-Security-Policy: the report's own code may run, and nothing may be fetched."""
    hashes = {name: _policy_hash(text) for name, text in _assets().items()}
    return (
        f"default-src 'none'; script-src {hashes['script']}; "
        f"style-src {hashes['styles']}; img-src data:; base-uri 'none'; form-action 'none'; "
        "require-trusted-types-for 'script'"
    )


@cache
def _assets() -> dict[str, str]:
    return {
        "styles": "\n".join(map(read_static, _STYLESHEETS)),
        "script": bundle("report.js"),
    }


def _policy_hash(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


@cache
def _schemas() -> str:
    """The schemas that give the table its headings and the messages their labels."""
    models = (AnalysisRequest, DiscoveryQuery, Feature)
    _, top = models_json_schema([(model, "validation") for model in models])
    return json.dumps(top["$defs"], ensure_ascii=False)


def _document(analysis: Analysis) -> str:
    # A report is passed around, so it holds neither the server's address nor the webhook's.
    return analysis.model_dump_json(
        exclude={"webhook": True, "results": {"__all__": {"next_page"}}}
    )


def _embedded(document: str) -> str:
    # Without a "<", no id can end the element or open a comment in it.
    return document.replace("<", "\\u003c")


def _provenance(analysis: Analysis) -> str:
    moment = (analysis.finished_at or analysis.created_at).astimezone(UTC)
    return (
        f"CoFilter {analysis.engine_version} · {moment:%Y-%m-%d %H:%M} UTC · analysis {analysis.id}"
    )


def _parameter_facts(parameters: Parameters) -> Iterable[tuple[str, str]]:
    for name, value in parameters.model_dump(exclude_none=True).items():
        yield name, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _checksum_fact(source: SourceReport) -> tuple[str, str]:
    return source.name or "Request body", f"SHA-256 {source.sha256} ({source.size:,} bytes)"


def _items(texts: Iterable[str]) -> str:
    return "".join(f"<li>{escape(text)}</li>" for text in texts)


def _facts(facts: Iterable[tuple[str, str]]) -> str:
    return "".join(f"<dt>{escape(name)}</dt><dd>{escape(value)}</dd>" for name, value in facts)
