"""CSV and TSV. They hold no text of the user's, so no cell can become a spreadsheet formula."""

from collections.abc import Iterator

from dtwf_hpc.report.exports.digits import BATCH, numerals
from dtwf_hpc.results.base import Columns


def delimited_text(columns: Columns, delimiter: str) -> Iterator[str]:
    yield delimiter.join(columns) + "\n"
    for start in range(0, max(map(len, columns.values())), BATCH):
        cells = [numerals(column[start : start + BATCH], "") for column in columns.values()]
        yield "\n".join(map(delimiter.join, zip(*cells, strict=True))) + "\n"
