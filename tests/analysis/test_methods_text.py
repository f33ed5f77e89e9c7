"""The report's methods paragraph says what was done, and nothing that was not."""

import html
import re

import numpy as np
import pytest

from tests.web.user import submit

RANDOM = np.random.default_rng(1)
P_VALUES = np.vstack([RANDOM.uniform(size=(200, 3)), np.full((4, 3), 1e-9)]).tolist()
EFFECTS = RANDOM.normal(size=(204, 3)).tolist()


def paragraph_of(service, analysis):
    report = service.http.get(f"/v1/analyses/{analysis['id']}/report").text
    return html.unescape(re.search(r'<p id="methods">(.*?)</p>', report)[1])


@pytest.mark.parametrize(
    ("options", "said", "not_said"),
    [
        (
            {},
            ["204 features", "3 studies (r = 2)", "Fisher's", "chosen greedily", "is asymptotic"],
            ["adaFilter", "Genomic control", "direction", "proven", "fewer than r"],
        ),
        (
            {"tau": 0.1, "alpha": 0.07, "procedure": "adaptive_bh"},
            ["fixed at τ = 0.1", "(FDR) of 7%", "adaptive Benjamini", "proven for any number"],
            ["greedily", "sequential", "asymptotic"],
        ),
        (
            {"procedure": "holm", "tau_grid": [0.5, 0.1], "alpha": 0.1},
            ["Holm's", "(FWER) of 10%", "{0.1, 0.5} by the software's sequential rule"],
            ["Benjamini–", "FDR"],
        ),
        (
            {"tau": 1, "combine": "simes", "procedure": "by"},
            ["no selection", "Simes'", "Yekutieli"],
            ["Fisher", "conditional", "selected"],
        ),
        (
            {"tau": 0.1, "combine": "stouffer"},
            ["not guaranteed", "warned of: unproven combination"],
            ["is proven", "assumptions"],
        ),
        (
            {"method": "adafilter", "procedure": "bonferroni"},
            ["adaFilter Bonferroni procedure (Wang et al.)", "FWER"],
            ["τ", "n − r + 1 largest", "selected"],
        ),
        (
            {"method": "decoy", "seed": 3},
            ["has not been peer-reviewed", "(seed 3)", "1 − λ", "(FDR) of 5%", "lower bound"],
            ["τ", "selected", "Benjamini–Hochberg"],
        ),
        (
            {"direction": "same", "effects": EFFECTS, "genomic_control": True},
            ["up and down", "408 hypotheses", "conjectured, not proven", "Genomic control"],
            ["is asymptotic"],
        ),
        (
            {"per_feature": {"r": [2] * 204, "tau": [0.1] * 204}},
            ["r set for each feature", "fixed separately for each feature"],
            ["None", "greedily"],
        ),
        (
            {"p_values": [*P_VALUES, [0.1, None, None]]},
            ["205 features", "fewer than r", "tested 204 hypotheses"],
            [],
        ),
    ],
)
def test_the_paragraph_follows_the_options(service, options, said, not_said):
    paragraph = paragraph_of(service, submit(service, **{"p_values": P_VALUES, **options}))
    assert [phrase for phrase in said if phrase not in paragraph] == []
    assert [phrase for phrase in not_said if phrase in paragraph] == []


def test_the_paragraph_gives_the_figures_of_each_r(service):
    analysis = submit(service, p_values=P_VALUES, r=[2, 3])
    paragraph = paragraph_of(service, analysis)
    for result in analysis["results"]:
        assert (
            f"For r = {result['r']}, with τ = {result['tau']:g}, we tested 204 hypotheses, "
            f"selected {result['n_selected']} and made {result['n_discoveries']} discoveries."
        ) in paragraph
    assert "no error rate is controlled across them" in paragraph
