"""The table and the figure of `benchmarks.label_free`."""

from pathlib import Path
from typing import Any

import pandas as pd

from sscomp_cli.experiments.provenance import environment
from sscomp_cli.reporting import style
from sscomp_cli.reporting.markdown import escape
from sscomp_cli.system.csv_text import unquote_formula
from sscomp_cli.system.folders import write_text

COUNTING, SUBSETS = "auto without k", "auto on 70%"


def write(saved: Path) -> str:
    """Write both beside the saved runs, and return the table."""
    runs, machine = pd.read_csv(saved, converters={"set": unquote_formula}), environment()
    accuracy, seconds = (runs.pivot_table(name, "set", "method", sort=False) for name in ("accuracy_pct", "seconds"))
    accuracy, sets = accuracy.drop(columns=COUNTING), runs.groupby("set").first()
    counted = runs[runs.method == COUNTING]
    n_near = ((counted.clusters - counted.classes).abs() * 10 <= 3 * counted.classes).groupby(counted.seed).sum().mean()
    shortfall = accuracy[["AutoSC", "SSC-OMP"]].max(axis=1) - accuracy["auto"]
    rows = [["Set", "Points", "k", *accuracy, "k found"], ["---", *["--:"] * (accuracy.shape[1] + 3)]]
    for name, values in accuracy.iterrows():
        found = ", ".join(f"{count:.0f}" for count in counted.clusters[counted.set == name])
        rows.append([escape(name), f"{sets.points[name]:,}", sets.classes[name], *values.map("{:.1f}".format), found])
    rows.append(["**Mean**", "", "", *accuracy.mean().map("**{:.1f}**".format), ""])
    rows.append(
        [
            "Seconds in all",
            "",
            "",
            *(f"{seconds[m].sum():.0f}" if m in seconds else "" for m in accuracy),
            f"{seconds[COUNTING].sum():.0f}",
        ]
    )
    lines = [
        "# Accuracy without tuning, in %",
        "",
        f"Means of seeds 0 to 2, with k given. {machine['cpu']}, {machine['cores']} cores, commit {machine['commit']}.",
        "",
        *(f"| {' | '.join(map(str, row))} |" for row in rows),
        "",
        f"- `auto` takes {seconds['auto'].sum() / seconds['AutoSC'].sum():.2f} of the plain AutoSC's time.",
        f"- It is at most {shortfall.max():.1f} points below AutoSC or SSC-OMP, on {escape(shortfall.idxmax())}.",
        f"- Without k, it finds a number within 30% on {n_near:.1f} of the {len(sets)} sets.",
    ]
    write_text(saved.with_name("table.md"), table := "\n".join(lines) + "\n")
    _draw(accuracy.drop(columns=SUBSETS).sort_values("auto"), saved.with_name("accuracy.png"))
    return table


def _draw(accuracy: pd.DataFrame, path: Path) -> None:
    figure, (panel,) = style.panels(1, 1)
    figure.set_size_inches(8.4, 1.4 + 0.26 * len(accuracy))
    for place, (method, marker) in enumerate(zip(accuracy, "osv^DPX", strict=True)):
        look: dict[str, Any] = {"markersize": 9, "zorder": 3} if method == "auto" else {"markersize": 5, "alpha": 0.75}
        label = f"{method}, mean {accuracy[method].mean():.1f}"
        panel.plot(accuracy[method], range(len(accuracy)), marker, color=style.COLOURS[place], label=label, **look)
    panel.set_yticks(range(len(accuracy)), map(style.literal, accuracy.index))
    panel.set(xlim=(0, 101), xlabel="Accuracy (%), with k given and nothing tuned")
    figure.legend(loc="outside right center", frameon=False)
    style.save(figure, path, "png")
