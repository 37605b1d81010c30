"""Bring the README's tables up to date with ``results/``, and write the report of those results."""

from pathlib import Path

import pandas as pd

from ieml._files import write_text
from ieml.compendium._report import read_chapters, write_report
from scripts.generated_text import with_block

ROOT = Path(__file__).parents[1]
_COMPARISON = ROOT / "results" / "06_ieml_vs_baselines" / "tables"


def _markdown(rows: list[list[str]]) -> str:
    rows.insert(1, ["---"] * len(rows[0]))
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _verdicts() -> str:
    rows = [["Paper and data", "Claim", "Verdict"]]
    for chapter in read_chapters(ROOT / "results"):
        paper = f"[{chapter.title}](results/{chapter.stem}/claims.csv), on {chapter.about['data']}"
        claims = pd.DataFrame(chapter.claims, columns=["claim", "verdict"])
        for claim, verdicts in claims.groupby("claim", sort=False)["verdict"]:
            rows.append([paper, str(claim), "; ".join(verdicts.unique())])
            paper = ""
    return _markdown(rows)


def _comparison() -> str:
    scores = pd.read_csv(_COMPARISON / "summary.csv")
    auroc = pd.read_csv(_COMPARISON / "unknown.csv", index_col="method")["Mean"]
    rows = [["Method", *scores["dataset"].unique(), "Untrained gesture, mean AUROC"]]
    for method, part in scores.groupby("method", sort=False):
        cells = [f"{row.accuracy:.1%} ({row.accepted:.0%})" for row in part.itertuples()]
        rows.append([str(method), *cells, f"{auroc[method]:.2f}"])
    goals = pd.read_csv(_COMPARISON / "goals.csv")
    missed = [
        f'It misses "{goal}" on {data}: {measured:.3g} against {bar:g}.'
        for goal, data, measured, bar in goals.loc[~goals["met"], "goal":"at least"].to_numpy()
    ]
    link = f"[{len(goals)} bars]({(_COMPARISON / 'goals.csv').relative_to(ROOT).as_posix()})"
    met = f"Projected IEML meets {goals['met'].sum()} of the {link} set for it."
    return "\n".join([_markdown(rows), "", met, *missed])


def readme_text() -> str:
    """What the README should hold."""
    page = (ROOT / "README.md").read_text("utf-8")
    return with_block(with_block(page, "verdicts", _verdicts()), "comparison", _comparison())


if __name__ == "__main__":
    write_text(ROOT / "README.md", readme_text())
    print(f"Report: {write_report(ROOT / 'results', ROOT / 'build' / 'public').relative_to(ROOT)}")
