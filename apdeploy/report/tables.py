"""Writing tables as Markdown and LaTeX, with special characters escaped."""

import re

from apdeploy.support.wording import TextTable

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a row's end, a bracket or a star would be read as its argument
    "]": "{]}",
    "*": "{*}",
} | {character: f"\\{character}" for character in "&%$#_{}"}


def markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_|<>&$~#]|\](?=[(\[])", r"\\\g<0>", text)


def as_markdown(table: TextTable) -> str:
    rule = ["---" if side == "<" else "--:" for side in table.align]
    cells = [list(map(markdown_text, row)) for row in (table.headings, *table.rows)]
    lines = [f"| {' | '.join(row)} |" for row in (cells[0], rule, *cells[1:])]
    return "\n".join([f"## {markdown_text(table.title)}", "", markdown_text(table.note), "", *lines, ""])


def markdown_summary(title: str, paragraphs: list[str], tables: list[TextTable]) -> str:
    opening = [f"# {markdown_text(title)}", *map(markdown_text, filter(None, paragraphs))]
    return "\n".join([*(f"{line}\n" for line in opening), *map(as_markdown, tables)])


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)


def as_latex(table: TextTable, label: str | None = None) -> str:
    """Format a table for LaTeX. The document needs the booktabs and longtable packages."""
    heading, *rows = (" & ".join(map(latex_text, row)) + r" \\" for row in (table.headings, *table.rows))
    columns = table.align.replace("<", "l").replace(">", "r")
    caption = rf"\caption{{{latex_text(table.title)}. {latex_text(table.note)}}}"
    caption += rf"\label{{{label}}}" * bool(label) + r" \\"
    lines = [rf"\begin{{longtable}}{{{columns}}}", caption, r"\toprule", heading, r"\midrule", *rows]
    return "\n".join([*lines, r"\bottomrule", r"\end{longtable}", ""])
