"""Effects that all point up."""

import pytest

from cofilter_service.errors import AmbiguousInputError, InputError
from tests.tables.reading import File, join, read, read_body, tsv


def study(*effects):
    rows = (f"rs{n} A G {effects[n % len(effects)]} .1" for n in range(40))
    return tsv(" / ".join(["SNP A1 A2 Effect P", *rows]))


def test_a_ratio_under_a_neutral_name():
    ratios, swapped = study(1.1, 0.9), study(-1, 1).replace("A\tG", "G\tA")
    with pytest.raises(AmbiguousInputError, match=r"b\.tsv, column Effect.*read\.effect_scale"):
        join(swapped, ratios, need_signs=True)
    table = join(swapped, File(ratios, read={"effect_scale": "ratio"}), need_signs=True)
    assert (table.signs[:2], table.warnings) == (["--", "++"], {})
    assert table.sources[1].read.effect_scale == "ratio"
    with pytest.raises(InputError, match="never negative"):
        read(swapped, effect_scale="ratio")


def test_effects_that_are_truly_all_positive():
    increasing = study(0.01, 0.03)
    assert list(read(increasing, need_signs=True).warnings) == ["only_increasing_alleles"]
    without_alleles = increasing.replace("A1\tA2", "u\tv")
    with pytest.raises(AmbiguousInputError):
        read(without_alleles, need_signs=True)
    assert read(without_alleles, need_signs=True, effect_scale="signed").signs == ["+"] * 40


def test_inline_effects_of_one_sign_are_warned_about():
    body = {"p_values": [[0.1]] * 40, "effects": [[1.1]] * 40}
    assert list(read_body(body, need_signs=True).warnings) == ["no_negative_effects"]
    assert list(read_body(body).warnings) == ["doubtful_signs"]
