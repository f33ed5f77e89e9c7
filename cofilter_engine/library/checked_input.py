"""What results remember of their input: its labels, and a sample that is checked on first use."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from cofilter_engine.cautions import Caution, Notice
from cofilter_engine.checks.checker import check_sample
from cofilter_engine.checks.sample import Sample
from cofilter_engine.methods.base import Method

# The checks compare every pair of studies.
MAX_CHECKED_STUDIES = 1000
# So few columns are likely to be studies, whatever the number of rows.
FEW_STUDIES = 10

TRANSPOSED_MATRIX = Caution(
    "transposed_matrix",
    "warning",
    "reading",
    "In the library: the matrix has more columns than rows, so it may be the wrong way round.",
    "Each row must be a feature and each column a study. If yours are not, pass p_values.T.",
    effect="doubts",
)
UNCHECKED_STUDIES = Caution(
    "unchecked_studies",
    "warning",
    "reading",
    f"In the library: only the first {MAX_CHECKED_STUDIES:,} studies were checked.",
)


@dataclass(frozen=True, eq=False)
class CheckedInput:
    method: Method
    n_features: int
    # A frame's index, if it was one.
    feature_ids: Any
    study_names: Sequence[str]
    # Of the first `MAX_CHECKED_STUDIES`.
    sample: Sample
    # What was noticed while the values were read.
    remarks: Sequence[Notice]

    @cached_property
    def notices(self) -> list[Notice]:
        names, notices = self.study_names, [*self.remarks]
        if len(names) > max(self.n_features, FEW_STUDIES):
            notices.append(
                TRANSPOSED_MATRIX(
                    f"The matrix was read as {self.n_features:,} features in {len(names):,} "
                    "studies, so it may be the wrong way round."
                )
            )
        if len(names) > MAX_CHECKED_STUDIES:
            notices.append(
                UNCHECKED_STUDIES(f"Only the first {MAX_CHECKED_STUDIES:,} studies were checked.")
            )
        return notices + self.check_notices

    @cached_property
    def check_notices(self) -> list[Notice]:
        names = self.study_names[:MAX_CHECKED_STUDIES]
        return check_sample(self.sample, names, self.method).notices
