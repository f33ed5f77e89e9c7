"""GWAS-VCF: the statistics packed into each sample's field, as columns of their own."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from cofilter_service.tables.formats.grid import Batch, Grid

_FIXED = ["CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"]
_SITE = _FIXED[:5]
_RSID = r"(?:^|;)RSID=(rs\d+)"


def is_vcf(grid: Grid) -> bool:
    return [name.upper() for name in grid.columns[:9]] == _FIXED and len(grid.columns) > 9


class VcfGrid(Grid):
    """With one sample the columns are ES, LP and so on; with several, `sample:LP`."""

    unit = "line"

    def __init__(self, text: Grid) -> None:
        self._text = text
        self._site = dict(zip(_SITE, text.columns, strict=False))
        self._format, *samples = text.columns[8:]
        keys = dict.fromkeys(key for row in text.sample for key in row[8].split(":"))
        self._fields = {
            key if len(samples) == 1 else f"{sample}:{key}": (sample, key)
            for sample in samples
            for key in keys
            if key and key not in _SITE
        }
        text.origin.facts.update(format="vcf", decimal=".")
        # In a VCF a comma separates the values of several alleles.
        text.origin.stated_decimal = "."
        self._info = text.columns[7]
        self._has_ids_in_info = any(
            row[2] == "." and re.search(_RSID, row[7]) for row in text.sample
        )
        if self._has_ids_in_info:
            text.origin.decide("Took rs numbers from RSID in INFO, because ID is empty.")
        sample = [self._spread(row, samples) for row in text.sample]
        super().__init__(text.origin, [*_SITE, *self._fields], sample, text.n_rows)
        self.sample_lines = text.sample_lines

    def _spread(self, row: list[str], samples: Sequence[str]) -> list[str]:
        values = {
            (sample, key): value
            for sample, packed in zip(samples, row[9:], strict=True)
            for key, value in zip(row[8].split(":"), packed.split(":"), strict=False)
        }
        site = row[: len(_SITE)]
        if site[2] == "." and (rsid := re.search(_RSID, row[7])):
            site[2] = rsid[1]
        return [*site, *(values.get(field, "") for field in self._fields.values())]

    def batches(self, texts: Sequence[str], numbers: Sequence[str]) -> Iterator[Batch]:
        site = {name: self._site[name] for name in (*texts, *numbers) if name in self._site}
        fields = {name: self._fields[name] for name in (*texts, *numbers) if name not in site}
        samples = list(dict.fromkeys(sample for sample, _ in fields.values()))
        info = [self._info] if self._has_ids_in_info and "ID" in site else []
        for batch in self._text.batches([*site.values(), *info, self._format, *samples], ()):
            data = {name: batch.text(column) for name, column in site.items()}
            if info:
                rsids = batch.text(self._info).str.extract(_RSID).fill_null(".")
                data["ID"] = rsids.zip_with(data["ID"].eq_missing("."), data["ID"])
            parts = {sample: batch.text(sample).str.split(":") for sample in samples}
            for name, (sample, key) in fields.items():
                places = _places_of(key, batch.text(self._format))
                data[name] = parts[sample].list.get(places, null_on_oob=True)
            yield replace(batch, grid=self, data=data)


def _places_of(key: str, formats: pl.Series) -> pl.Series:
    """Where each row keeps `key`: rows may differ in which keys they have."""
    layouts = {text: text.split(":") for text in formats.drop_nulls().unique()}
    places = {text: keys.index(key) for text, keys in layouts.items() if key in keys}
    return formats.replace_strict(places, default=None, return_dtype=pl.Int64)
