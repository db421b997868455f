"""What goes into a paper: an experiment's plots and tables, a paragraph of methods, and references."""

import math
import re
from pathlib import Path

from apdeploy.experiment.comparison import Comparison
from apdeploy.experiment.statistics import HIGHER_IS_BETTER, SIGNIFICANCE
from apdeploy.report.experiment_tables import comparison_tables, score_text, sweep_tables
from apdeploy.report.print_figures import for_print
from apdeploy.report.style import LABELS, Spec
from apdeploy.report.tables import as_latex, latex_text
from apdeploy.support.wording import counted, listed

_REFERENCES = Path(__file__).parent / "assets" / "references.bib"
_SOURCES = {"nsga2": "deb2002", "moead": "zhang2007"}
_DOCUMENT = r"""% It shows that the other files compile: run pdflatex, bibtex, and pdflatex twice more.
\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage[margin=15mm]{geometry}
\usepackage{booktabs,longtable,graphicx}
\begin{document}
\section*{Methods}
\input{methods}

\small
\input{tables}

\raggedright
%s
\bibliographystyle{plain}
\bibliography{references}
\end{document}
"""


def slug(name: str) -> str:
    return "-".join(re.findall(r"[a-z0-9]+", name.lower()))[:50]


def score_table(comparison: Comparison, metric: str) -> str:
    """A row for each problem and a column for each algorithm, with the best median of each row in bold."""
    names, is_tested, rows = comparison.algorithms, metric == comparison.settings.compare_by, []
    pairs = comparison.pairwise
    for problem, own in comparison.summary.groupby("problem", sort=False):
        medians = dict(zip(own["algorithm"], own[f"{metric}_median"], strict=True))
        finite = [each for each in medians.values() if math.isfinite(each)]
        best = (max if metric in HIGHER_IS_BETTER else min)(finite, default=math.nan)
        winners = [name for name in names if medians[name] == best]
        beaten = pairs[(pairs["problem"] == problem) & pairs["better"].isin(winners)]
        cells = [latex_text(str(problem))]
        for name in names:
            text = latex_text(score_text(metric, medians[name]))
            is_worse = is_tested and name not in winners and name in {*beaten["first"], *beaten["second"]}
            cells.append(rf"\textbf{{{text}}}" if name in winners else text + r"$^\dagger$" * is_worse)
        rows.append(" & ".join(cells) + r" \\")
    caption = f"The median {latex_text(LABELS[metric])} of each algorithm. The best of each row is in bold."
    marks = (
        rf" A $\dagger$ marks a result that is significantly worse than the best ($p < {SIGNIFICANCE:g}$ "
        r"after "
        "Holm's correction)."
    )
    return "\n".join(
        [
            r"\begin{table}[htbp]",
            r"\centering",
            rf"\caption{{{caption}{marks * is_tested}}}",
            rf"\label{{tab:{slug(metric)}}}",
            rf"\begin{{tabular}}{{l{'r' * len(names)}}}",
            r"\toprule",
            " & ".join(["problem", *map(latex_text, names)]) + r" \\",
            r"\midrule",
            *rows,
            r"\bottomrule",
            r"\end{tabular}",
            r"\end{table}",
            "",
        ]
    )


def methods(comparison: Comparison) -> str:
    settings, versions, problems = comparison.settings, comparison.versions, comparison.problems
    tools = listed([f"{name} {versions[name]}" for name in ("numpy", "scipy", "moocore")])
    sentences = [
        rf"The experiment used apdeploy {versions['apdeploy']}~\cite{{apdeploy}}, whose benchmark suite was "
        r"at "
        rf"version {versions['suite']}, with pymoo {versions['pymoo']}~\cite{{blank2020}}, {tools}, on "
        r"Python "
        f"{versions['python']}."
    ]
    if not settings.algorithms:
        return sentences[0] + "\n"
    access = comparison.summary.groupby("algorithm", sort=False)["access"].agg(
        lambda each: max(each.dropna(), default="failed")
    )
    named = [f"{latex_text(str(name))} ({label})" for name, label in access.items()]
    sources = sorted({_SOURCES[each.algorithm] for each in settings.algorithms if each.algorithm in _SOURCES})
    seeds, proven = settings.seeds, int((problems["reference"] == "proven").sum())
    is_a_range = len(seeds) > 2 and seeds == list(range(seeds[0], seeds[-1] + 1))
    sentences += [
        f"It compared {listed(named)}"
        + rf"~\cite{{{','.join(sources)}}}" * bool(sources)
        + f" on {counted(len(problems), 'problem')}.",
        f"Each evolutionary algorithm had {counted(settings.evaluations, 'evaluation')} for each run, and "
        "ran once for each of the seeds "
        f"{f'{seeds[0]} to {seeds[-1]}' if is_a_range else listed(list(map(str, seeds)))}.",
        "An algorithm that draws no random numbers ran once.",
        "A run's result is the set of feasible, non-dominated plans among all that it evaluated.",
        "Work that an operator had the model do beside the evaluations was counted separately.",
        f"The reference front was proven optimal for {proven} of the problems"
        + f", and was the best known for the other {len(problems) - proven}" * (proven < len(problems))
        + ".",
        "Outages were taken as logarithms, and each objective was scaled so that the reference front spans 0 "
        "to 1.",
        r"We report the hypervolume up to 1.1 in each objective as a share of the reference front's, the "
        r"additive "
        r"epsilon indicator~\cite{zitzler2003}, and IGD+~\cite{ishibuchi2015}.",
        f"On each problem, the algorithms were compared by their {latex_text(LABELS[settings.compare_by])} "
        "with "
        r"two-sided Mann--Whitney tests~\cite{mann1947}, or with a sign test against an algorithm that ran "
        r"once, and "
        rf"Holm's correction~\cite{{holm1979}} at a level of {SIGNIFICANCE:g}.",
        r"Over the problems, they were compared by their mean ranks, with the tests of Friedman and "
        r"Nemenyi~\cite{demsar2006}.",
    ]
    return "\n".join(sentences) + "\n"


def paper_files(comparison: Comparison, figures: dict[str, Spec]) -> dict[str, str | bytes]:
    """Make the files for a paper. The keys of `figures` are file names without their suffixes."""
    metrics = dict.fromkeys(
        [comparison.settings.compare_by, "hypervolume_ratio", "igd_plus", "epsilon_additive"]
    )
    others = [each for name, each in comparison_tables(comparison).items() if name not in ("scores", "pairs")]
    tables = [
        "% Needs \\usepackage{booktabs,longtable}\n",
        *(score_table(comparison, each) for each in metrics if comparison.settings.algorithms),
        *(
            as_latex(each, f"tab:{slug(each.title)}" if each in others else f"tab:sweep-{number}")
            for number, each in enumerate([*sweep_tables(comparison), *others], start=1)
            if each.rows
        ),
    ]
    plots = "\n".join(rf"\noindent\includegraphics{{{stem}.pdf}}" for stem in figures)
    return {
        "paper.tex": _DOCUMENT.replace("%s", plots),
        "methods.tex": methods(comparison),
        "tables.tex": "\n".join(tables),
        "references.bib": _REFERENCES.read_text(encoding="utf-8").replace(
            "VERSION", comparison.versions["apdeploy"]
        ),
    } | {
        f"{stem}.{suffix}": content
        for stem, spec in figures.items()
        for suffix, content in for_print(spec).items()
    }
