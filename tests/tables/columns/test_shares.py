"""A meta-analysis under a name that gives nothing away, in a matrix without effects."""

import numpy as np
import pytest
from scipy import stats

from cofilter_service.errors import AmbiguousInputError
from tests.tables.reading import read

N_ROWS = 1500


def simulated(n_studies, shared_samples=0.0, share_with_signal=0.05):
    """The studies' p-values, and those of their weighted meta-analysis and its heterogeneity."""
    rng = np.random.default_rng(n_studies)
    weights = np.sqrt(rng.uniform(1, 6, n_studies))
    z = np.sqrt(1 - shared_samples) * rng.normal(size=(N_ROWS, n_studies))
    z += np.sqrt(shared_samples) * rng.normal(size=(N_ROWS, 1))
    z += (rng.random((N_ROWS, 1)) < share_with_signal) * rng.normal(size=(N_ROWS, 1)) * weights
    pooled = z @ weights / np.linalg.norm(weights)
    return 2 * stats.norm.sf(abs(z)), {
        "pooled": 2 * stats.norm.sf(abs(pooled)),
        "heterogeneity": stats.chi2.sf((z**2).sum(axis=1) - pooled**2, n_studies - 1),
    }


def names(n_columns):
    return [f"lab{chr(97 + at) * 2}" for at in range(n_columns)]


def matrix(p_values):
    rows = ([f"g{at}", *(f"{p:.3g}" for p in row)] for at, row in enumerate(p_values))
    return "".join("\t".join(row) + "\n" for row in [["gene", *names(p_values.shape[1])], *rows])


@pytest.mark.parametrize(
    ("n_studies", "kind"),
    [(n, "pooled") for n in range(2, 9)] + [(n, "heterogeneity") for n in (2, 4, 7, 12, 20)],
)
def test_it_is_asked_about_and_the_answer_is_taken(n_studies, kind):
    studies, summaries = simulated(n_studies)
    text = matrix(np.column_stack([studies, summaries[kind]]))
    *separate, summary = names(n_studies + 1)
    with pytest.raises(AmbiguousInputError, match=f"{summary} .* must not count as two studies"):
        read(text)
    assert read(text, p_columns=separate).studies == separate


@pytest.mark.parametrize("n_studies", [3, 5, 8, 12])
@pytest.mark.parametrize(
    "likeness", [{}, {"shared_samples": 0.3}, {"shared_samples": 0.7}, {"share_with_signal": 1}]
)
def test_separate_studies_are_not_asked_about_even_if_they_are_alike(n_studies, likeness):
    studies, _ = simulated(n_studies, **likeness)
    assert read(matrix(studies)).studies == names(n_studies)


def test_a_study_whose_p_values_are_never_small_is_not_asked_about():
    studies, _ = simulated(4)
    studies[:, 0] = 0.6 + 0.4 * studies[:, 0]
    assert read(matrix(studies)).studies == names(4)
