"""Finding a table's header, which may stand behind a #, or be missing."""

import re
from dataclasses import dataclass, replace

from dtwf_hpc.demography.readers import table_header as vocabulary
from dtwf_hpc.demography.readers.table_header import Header
from dtwf_hpc.errors import InputError
from dtwf_hpc.text import tables
from dtwf_hpc.text.messages import excerpt, odd_space_problem
from dtwf_hpc.text.numerals import is_cell_number

# Words that mark a comment as a header, although they don't make a header that can be read.
_LIKE_TIME = vocabulary.TIME | {"age", "date", "start", "end", "left", "right", "from", "until"}
_LIKE_SIZE = vocabulary.SIZE | {"lambda", "rate", "theta", "nu", "census"}
_UNITS = {*vocabulary.YEARS_IN_UNIT, "ne", "lambda", "individuals", "diploids"}
_QUALIFIERS = {"median", "mean", "log", "log10", "scaled", "relative", "thousands", "millions"}
_HEADER_WORDS = _LIKE_TIME | _LIKE_SIZE | _QUALIFIERS | vocabulary.FILLERS
_SYMBOL = re.compile(r"[^\W\d]\d*|\w+_\w+")
_MOST_WORDS_IN_NAME = 4


@dataclass(frozen=True)
class Table:
    """Where a table's rows are, and what its columns hold."""

    layout: tables.Layout
    header: Header
    has_header: bool = True


def find_table(lines: list[str]) -> Table:
    """The last header above the first row of numbers; time then size, if there is no header."""
    layout = tables.find_header(lines, lambda cells: Header.of(cells) is not None)
    header = Header.of(layout.names) if layout else None
    if layout and header and not tables.is_comment(lines[layout.lines_above - 1]):
        return Table(layout, header)

    # Text above the rows may be a header with other units, so only comments are skipped.
    below = layout.lines_above if layout else 0
    rows = ((number, line) for number, line in tables.filled_lines(lines) if number > below)
    number, first_row = next(
        ((n, line) for n, line in rows if not tables.is_comment(line)), (0, "")
    )
    delimiter = tables.delimiter_of_numbers(first_row)
    if delimiter:
        columns = sum(map(bool, tables.split_cells(first_row.partition("#")[0], delimiter)))
        if header and header.unknown_names and len(header.names) != columns:
            return find_table(_as_prose(lines, below, delimiter, columns))
        for comment_number, comment in tables.lines_above_numbers(lines):
            if comment_number > below and _looks_like_header(comment, delimiter, columns):
                raise _unknown_header(comment_number, comment, is_comment=True)
    if layout and header:
        # A comment is typed by hand, and often not separated as the rows are.
        return Table(replace(layout, delimiter=delimiter or layout.delimiter), header)
    if not delimiter:
        raise _unknown_layout(lines)
    names, title = ["time", "size"], "\n".join(lines[: number - 1])
    layout = tables.Layout(delimiter, names, number - 1, title)
    return Table(layout, Header(names, time=0, size=1), has_header=False)


def _as_prose(lines: list[str], number: int, delimiter: str, columns: int) -> list[str]:
    """The lines, with a comment that only mentions a time and a size joined into one word.

    It can then no longer pass for the header, but what it says about units is still seen.
    """
    comment = lines[number - 1]
    if _looks_like_header(comment, delimiter, columns):
        raise _unknown_header(number, comment, is_comment=True)
    return [*lines[: number - 1], f"# {'_'.join(tables.words(comment))}", *lines[number:]]


def _looks_like_header(comment: str, delimiter: str, columns: int) -> bool:
    """Whether a comment names the columns of rows with this delimiter, rather than being prose.

    >>> [_looks_like_header(text, " ", 2) for text in ("# end_time size", "# size history")]
    [True, False]
    """
    text = comment.lstrip("# \t").strip()
    all_words = set(tables.words(text))
    if all_words <= _HEADER_WORDS and all_words & _LIKE_TIME and all_words & _LIKE_SIZE:
        return True
    # A unit in brackets belongs to the name before it.
    text = re.sub(r"\s*[(\[]([^()\[\]]*)[)\]]", lambda unit: "_".join(["", *unit[1].split()]), text)
    for separator in ("\t", ";", r"\|", ",", r"\s\s+", " "):
        names = [name.strip() for name in re.split(separator, text) if name.strip()]
        if len(names) == columns and _look_like_names(names):
            return True
    # Prose puts a space after its commas, and has no tabs.
    names = text.split(delimiter)
    return delimiter != " " and len(names) == columns and all(map(str.isidentifier, names))


def _look_like_names(names: list[str]) -> bool:
    named = [set(tables.words(name)) for name in names]
    if any(map(is_cell_number, names)) or max(map(len, named)) > _MOST_WORDS_IN_NAME:
        return False
    times = {column for column, words in enumerate(named) if words & _LIKE_TIME}
    sizes = {column for column, words in enumerate(named) if words & _LIKE_SIZE}
    symbols = {column for column, name in enumerate(names) if _SYMBOL.fullmatch(name)}
    has_unit = any(words & _UNITS for words in named)
    return has_unit or (len(times | sizes | symbols) >= 2 and bool(symbols or (times and sizes)))


def _unknown_layout(lines: list[str]) -> InputError:
    """Blame the last line of text before the first line that holds numbers."""
    suspect = None
    for number, line in tables.lines_above_numbers(lines):
        if tables.is_comment(line):
            continue
        if suspect and _is_row(line):
            break
        suspect = number, line
    if suspect is None:
        return InputError("There is no table in the file. Add a header 'time,size' and its rows.")
    if problem := odd_space_problem("\n" * (suspect[0] - 1) + suspect[1]):
        return InputError(problem)
    return _unknown_header(*suspect, is_comment=False)


def _is_row(line: str) -> bool:
    """Whether half of the line's cells are numbers, or two of them are."""
    splits = (tables.split_cells(line, delimiter) for delimiter in tables.DELIMITERS)
    return any(sum(map(is_cell_number, cells)) >= min(len(cells) / 2, 2) for cells in splits)


def _unknown_header(number: int, line: str, *, is_comment: bool) -> InputError:
    if re.match(r"[\d\s]+(un)?folded\b", line):
        return InputError(
            "This is a spectrum, not a model. Give it to fit or dfe as the data, without --model."
        )
    problem = (
        "looks like the columns' header, but is no known header"
        if is_comment
        else "is no known header or model format"
    )
    return InputError(
        f"Line {number}: '{excerpt(line)}' {problem}. In a table, 'size' counts genomes and holds "
        "from 'time' generations ago back to the next row. Use those names only if your columns "
        "mean that, and convert the columns otherwise. "
        + (
            "If the line is a remark, reword it."
            if is_comment
            else "Give a tool's output unedited."
        )
    )
