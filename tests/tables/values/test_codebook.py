import numpy as np
import polars as pl
import pytest

from cofilter_service.tables.values import codebook
from cofilter_service.tables.values.codebook import Codebook, ShortCodebook

ODD = [None, "", "A", "AT", "ATT", "é", "aT", "an id of more than twelve bytes"]


@pytest.mark.parametrize("n_hashes", [1, 7, 2**32 - 1])
def test_codes_follow_the_texts_whatever_their_hashes(n_hashes, monkeypatch):
    short_hashes = codebook.short_hashes
    monkeypatch.setattr(codebook, "short_hashes", lambda texts: short_hashes(texts) % n_hashes)
    rng, texts = np.random.default_rng(0), [*ODD, *map(str, range(60))]
    book, plain = Codebook(), {None: 0}
    for size in (0, 1, 5, 30, 100):
        batch = pl.Series(
            [texts[at] for at in rng.integers(len(texts), size=size)], dtype=pl.String
        )
        assert book.find(batch).tolist() == [plain.get(text, 0) for text in batch]
        codes = book.encode(batch)
        assert codes.tolist() == [plain.setdefault(text, len(plain)) for text in batch]
        assert book.decode(codes).to_list() == batch.to_list()


def test_ids_that_really_share_a_hash_are_told_apart():
    ids = pl.int_range(400_000, eager=True).cast(pl.String)
    assert len(np.unique(codebook.short_hashes(ids.cast(pl.Binary)))) < len(ids)
    book = Codebook()
    book.encode(ids[:300_000])
    order = np.random.default_rng(0).permutation(len(ids))
    assert np.array_equal(book.find(ids[order]), np.where(order < 300_000, order + 1, 0))


def test_short_texts_take_the_short_way_to_the_same_codes():
    book = Codebook()
    reader = ShortCodebook(book, lambda texts: texts.str.to_uppercase())
    for texts in (pl.Series(ODD), pl.Series(ODD[::-1] * 2)[1:]):
        assert book.decode(reader.encode(texts)).to_list() == texts.str.to_uppercase().to_list()
