"""With names that mean nothing and columns in any order, a file is read rightly or asked about."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from cofilter_service.errors import InputError
from cofilter_service.tables.columns.vocabulary import meaning_of
from tests.tables.made_up import (
    DERIVED,
    Study,
    joined_rows,
    long_table,
    rounded,
    signs_are_right,
    table,
    two_sided,
)
from tests.tables.reading import join, read

NAMES = st.lists(
    st.text("bcdfgjkvwxy", min_size=4, max_size=6).filter(lambda n: meaning_of(n).role is None),
    min_size=12,
    max_size=12,
    unique=True,
)
SEEDS = st.integers(0, 10**6)
FEW = settings(max_examples=20, deadline=None, derandomize=True)

IDS = [
    lambda s: [s.genes()],
    lambda s: [s.genes(), s.serial],
    lambda s: [s.genes(), s.spell("run_{}", s.serial)],
    lambda s: [s.position, s.spell("ev{:05}", s.serial)],
    lambda s: [s.genes(s.features // 3), s.pick(["head", "tail", "wing"], s.features)],
    lambda s: [s.genes(s.features // 3), s.features % 3, s.serial],
]
BYSTANDERS = [
    lambda s: s.counts(),
    lambda s: s.noise(-1, 1),
    lambda s: s.z**2,
    lambda s: s.pick(["OK", "LOW"], s.counts()),
    lambda s: np.where(s.q < 0.05, "+", ""),
]


@FEW
@given(NAMES, SEEDS, st.sampled_from(IDS), st.sets(st.integers(0, 4)), st.randoms())
def test_studies_are_joined_on_their_features(names, seed, ids, bystanders, random):
    studies = [Study(seed + at) for at in range(3)]
    own = [[*ids(s), s.beta, *(BYSTANDERS[at](s) for at in bystanders)] for s in studies]
    order = random.sample(range(len(own[0])), len(own[0]))
    texts = [
        table({names[at]: columns[at] for at in order} | {"p": s.p})
        for s, columns in zip(studies, own, strict=True)
    ]
    try:
        whole = join(*texts, need_signs=True)
    except InputError as error:
        # Counts that stand first may be taken for ids, and their repeats are then asked about.
        is_asked = order[0] > len(ids(studies[0])) and "repeated" in str(error)
        if not is_asked:
            raise
        return
    assert rounded(whole.p) == joined_rows(studies)
    assert signs_are_right(whole, studies)


@FEW
@given(
    NAMES,
    SEEDS,
    st.integers(2, 6),
    st.sets(st.sampled_from(list(DERIVED)), max_size=3),
    st.randoms(),
)
def test_only_the_studies_of_a_matrix_are_read(names, seed, n_studies, extras, random):
    signal = 5 * (np.arange(80) % 10 == 0)
    p_values = two_sided(np.random.default_rng(seed).normal(size=(n_studies, 80)) + signal)
    columns = list(
        zip(names, [*p_values, *(DERIVED[k](p_values) for k in sorted(extras))], strict=False)
    )
    random.shuffle(columns)
    text = table({names[-1]: Study(0).genes(range(80)), **dict(columns)})
    assert set(read(text).studies) == set(names[:n_studies])


@FEW
@given(NAMES, SEEDS, st.integers(2, 8))
def test_a_long_table_is_split_into_its_studies(names, seed, n_studies):
    studies = [Study(seed + at, 30) for at in range(n_studies)]
    assert rounded(read(long_table(studies, *names[:2])).p) == joined_rows(studies)
