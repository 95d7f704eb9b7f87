"""What a reader must know to read the tables."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from sscomp_cli.experiments.config.method import FIT_ON
from sscomp_cli.experiments.results.folder import Results, Row
from sscomp_cli.experiments.results.record import SEVERAL
from sscomp_cli.reporting.arrangement import meaning_of_cells
from sscomp_cli.reporting.development import notes_on_development
from sscomp_cli.reporting.summary import FEWEST_TRIALS, Summary
from sscomp_cli.reporting.tables import (
    ablation_tables,
    cited,
    empty_cells,
    paired_tables,
    ranking_notes,
)
from sscomp_cli.reporting.tables.layouts import tables_of, titles
from sscomp_cli.reporting.tables.opening import on_own_methods
from sscomp_cli.reporting.tables.table import family_titles, title_of

_MEANINGS = {
    "CollapseWarning": (
        "a few tightly linked points may have taken a whole cluster for themselves"
    ),
    "ConvergenceWarning": (
        "a solver stopped at its iteration limit, or found too few clusters"
    ),
    "UserWarning": (
        "the data drew a warning "
        "(zero points, near copies, only a few directions, or doubtful clusters)"
    ),
}
# A cell that is above both of these, in %, looks like a contradiction.
_POOR_ERROR = 20
_HIGH_ACCURACY = 75


def lead(summary: Summary) -> str:
    """The sentences before the first table. There may be none."""
    sentences = list(on_own_methods(summary))
    if summary.rankings:
        sentences.append(ranking_notes.lead(summary.rankings[0]))
    return " ".join(sentences).strip()


def notes(summary: Summary) -> list[str]:
    results = summary.results
    record = results.record

    lines: list[str] = []
    if summary.has_sequences:
        lines += _on_sequences(summary)
    else:
        lines += on_trials(summary)
    lines += essential(summary)
    if record.earlier_versions:
        lines.append(
            "Some trials are from other versions of sscomp, whose methods may differ: "
            f"{', '.join(dict.fromkeys(record.earlier_versions))}."
        )
    if record.joined:
        lines += paired_tables.notes_on_joining(record.joined, record.device)
    lines += _on_devices(results)
    lines += paired_tables.notes(results, summary.differences)
    if summary.rankings:
        lines += ranking_notes.notes(summary.rankings)
    elif summary.has_sequences:
        lines += empty_cells.on_one_set(summary, columns=[])
    else:
        lines += empty_cells.on_one_set(summary, titles(summary))
    lines += ablation_tables.notes(summary)
    for name, reason in record.unreadable.items():
        lines.append(f"Left out {name}: {reason}")
    lines += _cautions(summary)
    lines += _on_the_paper(summary)
    if not record.joined:  # a comparison names its failures itself
        lines += _on_unfinished_trials(summary.whole)
    lines += _on_warnings(summary.whole)
    return lines


def essential(summary: Summary) -> list[str]:
    """The notes that the main table must not go without, wherever it is pasted."""
    results = summary.results
    return [*flattered(results), *on_held_out(results), *cited.notes(results)]


def on_held_out(results: Results) -> Iterator[str]:
    counts: dict[str, set[int]] = {}
    for label, entry in results.record.config.methods.items():
        if entry.get("holds_out"):
            keys = [entry["parameters"], *entry.get("per_set", {}).values()]
            own = counts.setdefault(title_of(results.family(label)), set())
            own |= {each[FIT_ON] for each in keys if each.get(FIT_ON)}

    for title, own in counts.items():
        if own:
            number = " or ".join(f"{count:,}" for count in sorted(own))
            yield (
                f"{title} is fitted on {number} of a trial's points, "
                "and scored only on the others."
            )


def flattered(results: Results) -> Iterator[str]:
    """The notes on methods that have seen these labels."""
    yield from notes_on_development(results)
    if results.record.tuned:
        tuned = ", ".join(family_titles(results, results.record.tuned))
        yield (
            f"The parameters of {tuned} were tuned on these labels, "
            "so the scores are optimistic."
        )


def on_trials(summary: Summary) -> Iterator[str]:
    record = summary.results.record
    counts = [cell["trials"] for cell in summary.cells.values()]
    fewest = min(counts)
    most = max(counts)
    if fewest < most:
        trials = f"{fewest} to {most} trials"
    elif most == 1:
        trials = "1 trial"
    else:
        trials = f"{most} trials"

    if record.joined:  # whose next note gives totals
        trials += " in each cell"

    if record.config.theory:
        yield f"Shares over {trials}, seed {record.seed}."
    elif most == 1:
        yield f"Scores of {trials}, seed {record.seed}."
    else:
        yield f"{meaning_of_cells(summary.results)} over {trials}, seed {record.seed}."
    has_spreads = most > 1 and record.config.plus_minus != "none"
    if has_spreads and record.config.has_fixed_points:
        yield (
            "Every trial has the same points, "
            "so ± covers only the methods' own randomness."
        )


def _on_sequences(summary: Summary) -> Iterator[str]:
    record = summary.results.record
    counts = []
    for size in summary.sizes:
        most = max(summary.n_finished(method, size) for method in summary.methods)
        counts.append(f"{most} with {size}")
    yield (
        "Error is 100 - accuracy. "
        f"A trial is one sequence: {' and '.join(counts)} motions. Seed {record.seed}."
    )

    if record.config.paper == "hopkins":
        note = "Published figures are for all 155 sequences."
        for source, methods in summary.sources().items():
            names = " and ".join(map(title_of, methods))
            note += f" {names}: {source}."
        yield note


def _on_devices(results: Results) -> Iterator[str]:
    record = results.record
    if record.device == SEVERAL and not record.joined:
        yield (
            "The trials are from more than one device, so their times do not compare. "
            "trials.csv names each one's."
        )
    if record.device in ("cpu", SEVERAL):
        return

    where = record.device
    if record.gpu:
        where += f" ({record.gpu})"
    note = f"Computed on {where}."

    finished = results.finished()
    labels = [key.method for key, row in finished.items() if row["device"] == "cpu"]
    on_processor = ", ".join(family_titles(results, labels))
    if on_processor:
        note += f" These ran on the processor instead: {on_processor}."
    yield note


def _cautions(summary: Summary) -> Iterator[str]:
    if summary.rankings:
        return
    results = summary.results
    record = results.record
    if any(grid.choices for grid in record.grids.values()):
        yield (
            "If you pick a grid's best setting from this table, you tune on the labels."
        )

    has_own_columns = results.metrics() or summary.has_sequences or record.config.theory
    if not has_own_columns and any(map(_looks_contradictory, summary.cells.values())):
        yield (
            "e% can be poor where accuracy is high. A dense graph has many faint "
            "links between classes, and e% adds them all up. Clustering needs only "
            "the strong links to be right."
        )


def _looks_contradictory(cell: Row) -> bool:
    has_poor_error = cell.get("error_pct", 0) > _POOR_ERROR
    return has_poor_error and cell["accuracy_pct"] > _HIGH_ACCURACY


def _on_the_paper(summary: Summary) -> Iterator[str]:
    verdicts = summary.verdicts()
    sources = " and ".join(summary.sources())
    if verdicts:
        yield (
            f"{sum(verdicts)} of {len(verdicts)} e% and accuracy cells agree with "
            f"{sources}: the means differ by at most 4.24 standard errors, or by at "
            "most 1 (e%) or 3 (accuracy). † marks those that do not."
        )
    elif summary.has("paper_accuracy_pct"):
        yield (
            f"The paper is {sources}. Agreement with it is not judged here. That takes "
            f"{FEWEST_TRIALS} or more trials, with none of a run's trials left out."
        )
    if _paper_lacks_cells(summary):
        yield "NA marks a cell that the paper does not have."
    if summary.has("paper_seconds") and summary.has("seconds"):
        yield (
            "The paper's times include PCA, and are from MATLAB on an unnamed "
            "machine. So they do not show how much faster ours are."
        )


def _paper_lacks_cells(summary: Summary) -> bool:
    blocks = tables_of(summary)[0].blocks
    return any(cell.paper == "NA" for block in blocks for cell in block.cells())


def _on_unfinished_trials(results: Results) -> Iterator[str]:
    n_failed = len(results.rows) - len(results.finished())
    n_missing = len(set(results.record.planned_keys()) - set(results.rows))
    if n_failed or n_missing:
        yield (
            f"Incomplete: {n_failed} trials failed (trials.csv says why), "
            f"and {n_missing} have not run."
        )


def _on_warnings(results: Results) -> Iterator[str]:
    """For each category of warning, the number of each method's trials that had one."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for key, row in results.rows.items():
        for category in row.get("warnings", "").split():
            counts[category][results.family(key.method)] += 1

    for category in sorted(counts):
        meaning = _MEANINGS.get(category, f"there was a {category}")
        where = [f"{title_of(family)} {n}" for family, n in counts[category].items()]
        yield f"Number of trials in which {meaning}: {', '.join(where)}."
