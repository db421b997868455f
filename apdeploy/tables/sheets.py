"""Finding the table in a file: the delimiter of a text file, or the sheet of a workbook."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from apdeploy.support.errors import InputError, suggest, warn
from apdeploy.support.wording import listed
from apdeploy.tables.limits import MOST_TABLE_MB, check_size
from apdeploy.tables.options import TableOptions
from apdeploy.tables.text import read_text
from apdeploy.tables.workbooks import Workbook

SCHEDULE_SHEET = "Site schedule"  # of plan.xlsx

_DELIMITERS = ",;\t|"
_LINES_ABOVE_A_HEADER = 30
# For each list of a scenario, the words by which a sheet's title shows that it holds that list.
_TITLES = {
    "stations": r"station|stop|gare|bahnh|车站",
    "sections": r"section|区间",
    "zones": r"zone|curve|alignment|曲线",
    "sites": r"site|mast|constraint|access.?point|\baps?\b",
    "branches": r"branch",
    "plan": r"plan|site|mast|access.?point|\baps?\b",
    "track": r"track|point",
    "levels": r"level",
}

Line = tuple[int, list[str]]  # the number and the cells of a line that is not empty
Score = Callable[[list[str]], float]  # how much a line looks like the header; 0 for not at all


@dataclass(frozen=True)
class Sheet:
    origin: str  # the file, and the sheet of a workbook, for messages
    delimiter: str  # empty for a workbook
    lines: list[Line]  # from the header on
    above: tuple[str, ...] = ()  # the cells of titles, and of headings that span several columns

    def place(self, number: int) -> str:
        return f"{self.origin}, {'line' if self.delimiter else 'row'} {number}"


class _Header(NamedTuple):
    score: float
    line: Line


def split_sheet(path: Path) -> tuple[Path, str | None]:
    """The file and the sheet of a name such as `line.xlsx#Stations`."""
    match = re.fullmatch(r"(.*?\.xls[xm])#(.+)", str(path), re.IGNORECASE)
    return (Path(match[1]), match[2]) if match and not path.is_file() else (path, None)


def read_sheet(
    path: Path,
    options: TableOptions,
    score: Score,
    purpose: str | None = None,
    is_all_known: Callable[[list[str]], bool] = lambda cells: False,
) -> Sheet | None:
    """Find the table whose first lines contain the likeliest header, or return None if there is none.

    `purpose` names the scenario's list that is being read, such as "stations". A scenario has several lists
    but only one `tables.sheet`, so that key applies only to the lists that its sheet fits.
    """
    path, named = split_sheet(path)
    check_size(path, MOST_TABLE_MB)
    with path.open("rb") as file:
        is_workbook = file.read(4) == b"PK\x03\x04"
    if not is_workbook:
        return _delimited(path, read_text(path, options.encoding), score)
    book, asked = Workbook(path), named or options.sheet
    is_binding = named is not None or purpose is None
    if purpose == "plan" and named is None and SCHEDULE_SHEET in book.names and asked not in book.names:
        asked = None  # the key is about the scenario's own workbook
    if asked is not None:
        asked = next(
            (each for each in (asked, *book.names) if each in book.names and _same(each, asked)), asked
        )
        if asked not in book.names and (is_binding or len(book.visible) > 1):
            raise InputError(f"{path}: has no sheet {asked!r}. {suggest(asked, book.names)}")
    names = (
        [asked] if asked and is_binding else [each for each in book.names if each in (*book.visible, asked)]
    )
    headers = {name: found for name in names if (found := _header(book.lines(name, None), score))}
    if not headers:
        return None
    is_plain = asked in headers and (is_binding or is_all_known(headers[asked].line[1]))
    name = str(asked) if is_plain else _best_sheet(path, headers, purpose, asked)
    first = headers[name].line
    origin, lines = f"{path}, sheet {name!r}", list(book.lines(name, first))
    if hidden := [number for number, _ in lines if number > first[0] and number in book.hidden_rows[name]]:
        warn(
            f"{origin}: hidden rows are read like any other, and there are {len(hidden):,}, from row "
            f"{hidden[0]}. Delete them if they do not apply."
        )
    return _from_the_header(origin, "", lines, first)


def _from_the_header(origin: str, delimiter: str, lines: list[Line], header: Line) -> Sheet:
    at = next(index for index, line in enumerate(lines) if line[0] == header[0])
    return Sheet(
        origin, delimiter, lines[at:], tuple(cell for _, cells in lines[:at] for cell in cells if cell)
    )


def _same(name: str, other: str) -> bool:
    return name.strip().casefold() == other.strip().casefold()


def _header(lines: Iterator[Line], score: Score) -> _Header | None:
    scored = [_Header(score(line[1]), line) for line in islice(lines, _LINES_ABOVE_A_HEADER)]
    best = max(scored, key=lambda each: each.score, default=None)
    return best if best and best.score > 0 else None


def _best_sheet(path: Path, headers: dict[str, _Header], purpose: str | None, asked: str | None) -> str:
    """Choose a sheet, first by whether its title names the list, and then by how well its header fits."""

    def title_rank(name: str) -> int:
        lists = [key for key, words in _TITLES.items() if re.search(words, name, re.IGNORECASE)]
        return 0 if purpose is None or not lists else 1 if purpose in lists else -1

    best_rank = max(map(title_rank, headers))
    rivals = [name for name in headers if title_rank(name) == best_rank]
    best_score = max(headers[name].score for name in rivals)
    tied = [name for name in rivals if headers[name].score == best_score]
    if asked in (rivals if best_rank > 0 else tied):
        return asked
    how = f'"{path.name}#{tied[0]}"' if purpose else f'--sheet "{tied[0]}"'
    if len(tied) > 1:
        raise InputError(
            f"{path}: the sheets {listed(list(map(repr, tied)))} fit equally"
            f"{f' as the {purpose}' * bool(purpose)}. Name the one to read, as {how}."
        )
    # One known heading is not enough to count a sheet as a rival.
    others = [repr(name) for name in rivals if name != tied[0] and headers[name].score > 2]
    if others or (best_rank < 0 and len(headers) > 1):
        warn(
            f"{path}: the sheet {tied[0]!r} was read{f' as the {purpose}' * bool(purpose)}"
            f"{f', and not {listed(others)}' * bool(others)}. To choose the sheet, name it as in {how}."
        )
    return tied[0]


def _delimited(path: Path, text: str, score: Score) -> Sheet | None:
    def lines(delimiter: str) -> Iterator[Line]:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            for record in reader:
                if any(cells := [cell.strip() for cell in record]):
                    yield reader.line_num, cells
        except csv.Error as error:
            raise InputError(f"{path}, line {reader.line_num}: {error}. Check its quotation marks.") from None

    headers = {each: found for each in _DELIMITERS + " " if (found := _header(lines(each), score))}
    if not headers:
        return None
    # A space is the delimiter only if no other delimiter gives a header.
    best = max(
        headers, key=lambda each: min(headers[each].score, 0.5) if each == " " else headers[each].score
    )
    return _from_the_header(str(path), best, list(lines(best)), headers[best].line)
