"""Telling a file with a row for each study and feature from one study's results."""

import pytest

from cofilter_service.errors import AmbiguousInputError, InputError
from tests.tables.made_up import Study, joined_rows, long_table, rounded
from tests.tables.reading import File, join, read, tsv

STUDIES = [Study(seed, 40) for seed in range(7)]


@pytest.mark.parametrize(("study", "feature"), [("cohort", "gene"), ("site", "compound")])
def test_a_long_table_is_found(study, feature):
    whole = read(long_table(STUDIES, study, feature))
    assert (whole.read.layout, whole.read.study_column) == ("long", study)
    assert rounded(whole.p) == joined_rows(STUDIES)


@pytest.mark.parametrize("name", ["contrast", "method", "cluster"])
def test_what_may_divide_one_study_is_asked_about(name):
    text = long_table(STUDIES, name, "gene")
    with pytest.raises(AmbiguousInputError, match=f'read.study_column="{name}".*read.id_columns'):
        read(text)
    assert len(read(text, study_column=name).studies) == len(STUDIES)
    assert len(read(text, id_columns=["gene", name]).studies) == 1


def test_a_study_that_names_itself_is_one_study():
    assert read(tsv("study gene p / x a .1 / x b .2")).read.layout == "study"


def test_a_long_table_is_not_one_of_several_files():
    text = long_table(STUDIES, "study", "gene")
    with pytest.raises(InputError, match=r"send the file alone and set read\.study_column"):
        join(text, text)
    with pytest.raises(InputError, match="Send it alone"):
        join(File(text, read={"study_column": "study"}), text)


@pytest.mark.parametrize("name", ["study", "site"])
def test_empty_rows_between_the_studies_are_no_study(name):
    text = long_table(STUDIES, name, "gene").replace("\nplace b", "\n\t\t\nplace b", 1)
    assert rounded(read(text).p) == joined_rows(STUDIES)


def test_two_spellings_of_a_study_are_refused():
    with pytest.raises(InputError, match="differ only in spaces or capitals"):
        read(long_table(STUDIES, "study", "gene").replace("place b", "Place\xa0b", 1))


def test_a_study_that_is_named_like_a_summary_is_asked_about():
    text = long_table(STUDIES, "cohort", "gene").replace("place g", "Overall")
    with pytest.raises(AmbiguousInputError, match='"Overall" is named like a summary'):
        read(text)
    assert len(read(text, study_column="cohort").studies) == len(STUDIES)
