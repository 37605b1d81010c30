"""Bring the README's figures up to date with ``results/``, and write their report."""

from pathlib import Path

import pandas as pd

from ieml._files import write_text
from ieml.compendium._report import write_report
from scripts.generated_text import with_block

ROOT = Path(__file__).parents[1]
_OURS, _RIVAL = "Projected IEML", "Mahalanobis, per class"
_SHOWN = [_OURS, _RIVAL, "SVM", "MLP", "LDA", "Decursive IEML", "Flat IEML", "Sparse IEML"]


def _table(notebook: str, name: str) -> pd.DataFrame:
    [file] = ROOT.glob(f"results/{notebook}_*/tables/{name}.csv")
    return pd.read_csv(file, dtype={"acceptance": str})


def _markdown(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def _comparison() -> str:
    scores = _table("06", "summary")
    rows = []
    for method in _SHOWN:
        own = scores[scores["method"] == method]
        auroc, strangers = own["auroc"].mean(), own["untrained_accepted"].mean()
        cells = [f"{row.accuracy:.1%}" for row in own.itertuples()]
        refuses = "IEML" in method
        shares = f"{own['accepted'].mean():.0%} / {strangers:.0%}" if refuses else "no threshold"
        rows.append([method, *cells, f"{auroc:.2f}", shares])
    header = ["Method", *scores["dataset"].unique(), "AUROC", "Trained / untrained accepted"]
    return _markdown(header, rows)


def _findings() -> str:
    ablation = _table("06", "ablation").pivot(index="dataset", columns="method", values="accuracy")
    moved = 100 * (ablation[_OURS] - ablation[f"{_OURS}, without bits"]).abs().max()
    myo = _table("06", "published").set_index("method").loc[_OURS]
    relation = "matches" if myo["verdict"] == "matches" else f"is {myo['verdict']}"
    return (
        "- Projected IEML's accuracy comes from its projection and its several centres a class: "
        f"without the\n  bits it moves by at most {moved:.1f} points.\n"
        f"- With richer features it scores {myo['accuracy']:.2%} on Myo (95% interval "
        f"{myo['low']:.2%} to {myo['high']:.2%}), which {relation}\n  the {myo['published']:.2%} "
        "published for a ConvNet."
    )


def _refusal() -> str:
    shares = _table("08", "acceptance").query("features == 'Time domain'")
    rows = []
    for method, setting in [(_OURS, "0.95"), (_RIVAL, "0.95"), (_OURS, "0.90"), (_RIVAL, "0.90")]:
        own = shares[(shares["method"] == method) & (shares["acceptance"] == setting)]
        cells = [f"{r.trained_accepted:.0%} / {r.untrained_accepted:.0%}" for r in own.itertuples()]
        rows.append([f"{method}, set to {setting}", *cells])
    return _markdown(["Trained / untrained accepted", *shares["dataset"].unique()], rows)


def _adapting() -> str:
    rows = []
    for (dataset, case), part in _table("08", "adapting").groupby(["dataset", "case"], sort=False):
        if case != "No shift":
            score = part.set_index(["method", "remedy"])["accuracy"].map("{:.1%}".format)
            remedies = {_OURS: "adapt", "LDA": "adapt", "SVM": "self-training"}
            cells = [
                f"{score[name, 'none']} → {score[name, how]}" for name, how in remedies.items()
            ]
            title = f"{str(dataset).split()[0]}, {str(case).lower()}"
            rows.append([title, *cells, score["LDA", "refit with labels"]])
    header = ["New day", _OURS, "LDA, same search", "SVM, self-training", "LDA, refit with labels"]
    return _markdown(header, rows)


def readme_text() -> str:
    """What the README should hold."""
    page = (ROOT / "README.md").read_text("utf-8")
    for block in (_comparison, _findings, _refusal, _adapting):
        page = with_block(page, block.__name__.lstrip("_"), block())
    return page


if __name__ == "__main__":
    write_text(ROOT / "README.md", readme_text())
    print(f"Report: {write_report(ROOT / 'results', ROOT / 'build' / 'public').relative_to(ROOT)}")
