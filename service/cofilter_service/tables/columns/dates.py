"""Gene symbols that a spreadsheet has turned into dates, as SEPT2 into 2-Sep."""

import re
from collections.abc import Sequence

import polars as pl

from cofilter_engine.cautions import Caution
from cofilter_engine.wording import listed
from cofilter_service.tables.columns.label_sample import LabelSample
from cofilter_service.tables.columns.profile import Column
from cofilter_service.tables.messages import shorten

# The symbols that begin like each month.
_STEMS = {
    2: ("FEB",),
    3: ("MARCH", "MARC", "MAR", "MARCHF", "MTARC"),
    4: ("APR",),
    9: ("SEPT", "SEP", "SEPTIN"),
    10: ("OCT",),
    11: ("NOV",),
    12: ("DEC", "DELEC"),
}
_MONTHS = {
    "feb": 2,
    "mar": 3,
    "mär": 3,
    "mrz": 3,
    "apr": 4,
    "sep": 9,
    "oct": 10,
    "okt": 10,
    "nov": 11,
    "dec": 12,
    "dez": 12,
}
_MONTH = rf"({'|'.join(_MONTHS)})[a-z]?\.?"
_DAY_FIRST = rf"(\d\d?)(?:[-/ ]|\. ?){_MONTH}(?:[-/ ]\d\d(?:\d\d)?)?"
_MONTH_FIRST = rf"{_MONTH}[/ ](\d\d?)|([a-z]{{3}})-(\d\d)"
_ISO = r"\d{4}-(\d\d)-(\d\d)(?: 00:00:00)?"
_NUMERIC = r"(\d\d?)[/.](\d\d?)[/.]\d\d(?:\d\d)?"
_ANY_DATE = rf"(?i)^(?:{_DAY_FIRST}|{_MONTH_FIRST}|{_ISO}|{_NUMERIC})$"

IDS_ARE_DATES = Caution(
    "ids_are_dates",
    "warning",
    "matching",
    "Some ids are dates, which a spreadsheet makes of gene symbols such as SEPT2, and no other "
    "file shows which symbols they were.",
    "Export the file again without opening it in a spreadsheet, or type those symbols back in.",
)


def restore_symbols(samples: Sequence[LabelSample], ids: Sequence[Column]) -> list[dict[str, str]]:
    """For each file, the symbol of each date that exactly one of the other files' ids can be."""
    # A single file is not worth reading twice: its ids need not match any others.
    texts = [
        sample.texts(column) if len(samples) > 1 else pl.Series(column.cells, dtype=pl.String)
        for sample, column in zip(samples, ids, strict=True)
    ]
    dates = [own.filter(own.str.contains(_ANY_DATE)).to_list() for own in texts]
    if not any(dates):
        return [{} for _ in samples]
    spelled = {text.upper(): text for own in reversed(texts) for text in own.drop_nulls()}
    restored = []
    for sample, own, own_dates in zip(samples, texts, dates, strict=True):
        # Where most ids are dates, they are meant to be.
        suspects = [d for d in own_dates if _symbols(d)] if 2 * len(own_dates) < len(own) else []
        present = set(own.drop_nulls().str.to_uppercase()) if suspects else set()
        symbols = {}
        for date in suspects:
            found = [spelled[s] for s in _symbols(date) if s in spelled and s not in present]
            if len(found) == 1 and suspects.count(date) == 1:
                symbols[date] = found[0]
        _report(sample, symbols, [date for date in dict.fromkeys(suspects) if date not in symbols])
        restored.append(symbols)
    return restored


def _symbols(date: str) -> list[str]:
    """Those that a spreadsheet could have made this date of."""
    readings: list[tuple[int | None, str]] = []
    if match := re.fullmatch(_ISO, date):
        readings = [(int(match[1]), match[2])]
    elif match := re.fullmatch(_NUMERIC, date):
        readings = [(int(match[1]), match[2]), (int(match[2]), match[1])]
    elif (month := re.search(_MONTH, date.lower())) and (day := re.search(r"\d+", date)):
        readings = [(_MONTHS[month[1]], day[0])]
    return list(
        dict.fromkeys(
            f"{stem}{int(day)}" for month, day in readings for stem in _STEMS.get(month or 0, ())
        )
    )


def _report(sample: LabelSample, restored: dict[str, str], left: list[str]) -> None:
    origin = sample.grid.origin
    if restored:
        pairs = listed(f"{date} as {shorten(symbol)}" for date, symbol in restored.items())
        origin.decide(
            f"Read {pairs}, because a spreadsheet turns such symbols into dates, and "
            "another file has them."
        )
    if left:
        found = f"{origin.name} has dates for ids, probably once gene symbols: {listed(left)}."
        origin.findings.add(IDS_ARE_DATES(found))
