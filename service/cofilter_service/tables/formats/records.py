from cofilter_service.tables.formats.text_rows import WHITESPACE as WHITESPACE
from cofilter_service.tables.formats.text_rows import TextRow, split_rows

Record = TextRow
split_records = split_rows
