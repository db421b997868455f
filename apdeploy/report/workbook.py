"""A plan as a workbook: its site schedule, its bill of quantities, and its coverage for each 100 m."""

import io
import re
import zipfile
from collections.abc import Mapping, Sequence
from typing import Any

from apdeploy.plans.kinds import kind_of
from apdeploy.plans.plan import Plan
from apdeploy.report.survey_view import survey_rule
from apdeploy.report.words import words_of
from apdeploy.report.zones import zone_table
from apdeploy.support.clock import if_in_time, seconds_for_extras
from apdeploy.support.columns import decimals_of, heading_of, is_a_share, shown
from apdeploy.support.outputs import versions
from apdeploy.support.ownership import SIGNATURE
from apdeploy.tables.sheets import SCHEDULE_SHEET

Rows = Sequence[Mapping[str, Any]]

_SECONDS_PER_ROW = 2e-4
_MOST_ROWS = 1_048_575  # of a sheet, under its header
_COLOURS = {"fail": "C1121F", "Not met": "C1121F"}


def _value(key: str, value: Any) -> Any:
    if isinstance(value, tuple):
        return value[0] if len(value) == 1 else "/".join(f"{each:.10g}" for each in value)
    if isinstance(value, str):
        return re.sub("[\x00-\x08\x0b-\x1f\ufffe\uffff]", " ", value)  # XML cannot hold these characters
    return 100 * value if is_a_share(key) and value is not None else value


def _add_sheet(book: Any, title: str, keys: Sequence[str], rows: Rows, headings: Sequence[str] = ()) -> None:
    """Add a sheet. Numbers are stored at full precision, and displayed rounded."""
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font, PatternFill
    from openpyxl.utils import get_column_letter

    sheet, headings = book.create_sheet(title), headings or list(map(heading_of, keys))
    for number, (key, heading) in enumerate(zip(keys, headings, strict=True), start=1):
        lengths = [len(shown(key, row[key])) for row in rows[:500]] + [
            len(each) + 1 for each in heading.split()
        ]
        sheet.column_dimensions[get_column_letter(number)].width = min(100, max(10, *lengths) + 3)
    sheet.row_dimensions[1].height = 32
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    sheet.page_setup.paperSize, sheet.page_setup.orientation, sheet.page_setup.fitToHeight = 9, "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    formats = {key: "#,##0.00" if "price" in key or key == "cost" else None for key in keys}
    formats |= {key: f"0.{'0' * decimals}" for key in keys if (decimals := decimals_of(key))}

    def cell_of(key: str, value: Any) -> Any:
        cell = WriteOnlyCell(sheet, _value(key, value))
        if isinstance(cell.value, str):
            if cell.data_type != "s":  # openpyxl took it for a formula or an error
                cell.data_type, cell.quotePrefix = "s", True
            if key in ("verdict", "value") and cell.value in _COLOURS:
                cell.font = Font(name="Calibri", size=11, bold=True, color=_COLOURS[cell.value])
            if len(cell.value) > 100:
                cell.alignment = Alignment(wrap_text=True)
        elif formats.get(key):
            cell.number_format = formats[key]
        return cell

    header = [cell_of("", each) for each in headings]
    for cell in header:
        cell.font, cell.fill = (
            Font(name="Calibri", size=11, bold=True, color="FFFFFF"),
            PatternFill("solid", fgColor="1B2430"),
        )
        cell.alignment = Alignment(wrap_text=True, vertical="center", horizontal="center")
    sheet.append(header)
    for row in rows:
        sheet.append([None if row[key] is None else cell_of(key, row[key]) for key in keys])


def _schedule(plan: Plan) -> tuple[list[str], Rows]:
    keys = [key for key in kind_of(plan.scenario).columns_of(plan) if key != "written_as"]
    if "chainage_m" in keys:
        keys.insert(keys.index("chainage_m") + 1, "written_as")
    rows = [
        row | {"written_as": place.written, "notes": "fixed site" if place.is_fixed else None}
        for row, place in zip(plan.rows(), plan.site_places(), strict=True)
    ]
    return [*keys, "notes"], rows


def _bill(plan: Plan) -> Rows:
    rows = plan.bill_of_quantities()
    is_priced = plan.cost is not None and any(row["cost"] is not None for row in rows)
    rows = [row | {"notes": "no price is given" if row["cost"] is None else None} for row in rows]
    total = {
        "item": "Total of the priced items",
        "quantity": None,
        "unit_price": None,
        "cost": plan.cost,
        "notes": None,
    }
    return rows + [total] * is_priced


def _about(plan: Plan, has_coverage: bool) -> Rows:
    settings = plan.scenario.settings
    spare_db = getattr(settings.requirements, "spare_db", 0.0)
    entries = {key.capitalize(): value for key, value in settings.title_block.items()} | {
        "Scenario": plan.scenario.name,
        "Description": settings.description,
        "Requirements": "Met" if plan.feasible else "Not met",
        "Coverage": "Each row has the values at the worst place of its interval. Levels are means."
        + f" An interval passes only if it still does so with {spare_db:g} dB less link budget. Outages "
        "include that loss." * bool(spare_db)
        if has_coverage
        else "This sheet was left out, for lack of time or of room. `apdeploy evaluate` gives it, with no "
        "time limit.",
        "Survey": plan.survey and " ".join([survey_rule(plan.survey), *plan.survey.readings.notes]),
        "Credit": settings.credit,
        "Made by": f"apdeploy {versions()['apdeploy']}",
    }
    return [{"entry": key, "value": value} for key, value in entries.items() if value]


def _repeatable(content: bytes) -> bytes:
    """Remove the timestamps from a workbook, so that the same plan always gives the same bytes."""
    with (
        zipfile.ZipFile(io.BytesIO(content)) as source,
        zipfile.ZipFile(file := io.BytesIO(), "w") as archive,
    ):
        archive.comment = SIGNATURE.encode()
        for name in source.namelist():
            part = source.read(name)
            if name == "docProps/core.xml":
                part = re.sub(rb"<dcterms:(created|modified)\b.*?</dcterms:\1>", b"", part)
            archive.writestr(zipfile.ZipInfo(name), part, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def plan_workbook(plan: Plan) -> bytes:
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    book.properties.creator = "apdeploy"
    coverage = if_in_time(plan.coverage) or []
    if len(coverage) > _MOST_ROWS or len(coverage) * _SECONDS_PER_ROW > max(seconds_for_extras(), 0.2):
        coverage = []
    _add_sheet(book, SCHEDULE_SHEET, *_schedule(plan))
    _add_sheet(book, "Bill of quantities", ["item", "quantity", "unit_price", "cost", "notes"], _bill(plan))
    others = {
        "Coverage": coverage,
        "Survey": plan.survey and plan.survey.rows,
        "To retire": words_of(plan).retired(),
    }
    for title, rows in others.items():
        if rows:
            _add_sheet(book, title, list(rows[0]), rows)
    if zones := zone_table(plan.scenario, plan.parts()):
        rows = [
            {
                heading: float(cell.replace(",", "")) if cell and side == ">" else cell or None
                for heading, cell, side in zip(zones.headings, row, zones.align, strict=True)
            }
            for row in zones.rows
        ]
        _add_sheet(book, "Zones", zones.headings, rows, zones.headings)
    _add_sheet(book, "Project", ["entry", "value"], _about(plan, bool(coverage)))
    book.save(file := io.BytesIO())
    return _repeatable(file.getvalue())
