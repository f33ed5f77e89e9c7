"""What an analysis's document embeds of its stored results."""

from pathlib import Path

from cofilter_service.results.pages import read_discoveries
from cofilter_service.schemas.analyses import AnalysisOutcome, DiscoveryQuery


def complete(outcome: AnalysisOutcome, folder: Path) -> AnalysisOutcome:
    """Add to each result what is read back from the files that were just written to `folder`."""
    results = []
    for at, result in enumerate(outcome.results):
        page = read_discoveries(
            lambda name: (folder / name).open("rb"), outcome, at, DiscoveryQuery()
        )
        results.append(result.model_copy(update={"discoveries": page.discoveries}))
    return outcome.model_copy(update={"results": results})
