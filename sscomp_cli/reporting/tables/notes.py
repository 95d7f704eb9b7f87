"""What a reader must know to read the tables."""

from collections import Counter
from collections.abc import Iterator

from sscomp_cli.experiments.results.folder import Results
from sscomp_cli.experiments.results.record import SEVERAL
from sscomp_cli.reporting.development import note_on_auto
from sscomp_cli.reporting.summary import FEWEST_TRIALS, Summary
from sscomp_cli.reporting.tables import paired_tables, ranking_notes
from sscomp_cli.reporting.tables.table import title_of

_MEANINGS = {
    "CollapseWarning": "leading eigenvectors sat on small groups of points, which can crowd out clusters",
    "ConvergenceWarning": "a solver stopped at its iteration limit, or found too few clusters",
    "UserWarning": "the data drew a warning (zero points, only a few directions, or doubtful clusters)",
}


def lead(summary: Summary) -> str:
    return ranking_notes.lead(summary.rankings[0]) if summary.rankings else ""


def notes(summary: Summary) -> list[str]:
    results, counts = summary.results, sorted({cell["trials"] for cell in summary.cells.values()})
    span = f"{counts[0]} to {counts[-1]}" if len(counts) > 1 else f"{counts[0]}"
    what = "Shares" if results.record.config.theory else "Mean ± standard deviation"
    lines = [f"{what} over {span} {'trial' if span == '1' else 'trials'}, seed {results.record.seed}."]
    if summary.has_sequences:
        lines = _sequence_notes(summary)
    elif counts[-1] > 1 and results.record.config.has_fixed_points:
        lines.append("Every trial has the same points, so ± covers only the methods' own randomness.")
    lines += flattered(summary)
    if results.record.joined:
        lines += paired_tables.notes_on_joining(results.record.joined, results.record.device)
    lines += _notes_on_devices(results)
    lines += paired_tables.notes(results, summary.differences)
    if summary.rankings:
        lines += ranking_notes.notes(summary.rankings)
    lines += [f"Left out {name}: {reason}" for name, reason in results.record.unreadable.items()]
    lines += _cautions(summary)
    if verdicts := summary.verdicts():
        lines.append(
            f"{sum(verdicts)} of {len(verdicts)} e% and accuracy cells agree with {' and '.join(summary.sources())}: "
            "the means differ by at most 4.24 standard errors, or by at most 1 (e%) or 3 (accuracy). "
            "† marks those that do not."
        )
    elif summary.has("paper_accuracy_pct"):
        lines.append(
            f"The paper is {' and '.join(summary.sources())}. Agreement with it is judged only from {FEWEST_TRIALS} "
            "trials up, and not on a part of a folder's trials."
        )
    if summary.has("paper_seconds") and summary.has("seconds"):
        lines.append(
            "The paper's times include PCA and are from MATLAB on an unnamed machine: context, not a speed-up."
        )
    n_failed = len(results.rows) - len(results.finished())
    n_missing = len(set(results.record.planned_keys()) - set(results.rows))
    if (n_failed or n_missing) and not results.record.joined:  # a comparison names its failures itself
        lines.append(f"Incomplete: {n_failed} trials failed (trials.csv says why), and {n_missing} have not run.")
    warned = Counter(
        (name, results.family(key.method))
        for key, row in results.rows.items()
        for name in row.get("warnings", "").split()
    )
    for category in sorted({name for name, _ in warned}):
        where = ", ".join(f"{title_of(method)} {n}" for (name, method), n in warned.items() if name == category)
        lines.append(f"Trials in which {_MEANINGS.get(category, f'there was a {category}')}: {where}.")
    return lines


def _notes_on_devices(results: Results) -> Iterator[str]:
    record = results.record
    if record.device == SEVERAL and not record.joined:
        yield "The trials are from more than one device, so their times do not compare. trials.csv names each one's."
    if record.device in ("cpu", SEVERAL):
        return
    where = f"{record.device} ({record.gpu})" if record.gpu else record.device
    labels = (key.method for key, row in results.finished().items() if row["device"] == "cpu")
    on_processor = ", ".join(dict.fromkeys(title_of(results.family(label)) for label in labels))
    if on_processor:
        yield f"Computed on {where}. These ran on the processor instead: {on_processor}."
    else:
        yield f"Computed on {where}."


def _sequence_notes(summary: Summary) -> list[str]:
    record = summary.results.record
    counts = (
        f"{max(summary.cells.get((m, s), {}).get('trials', 0) for m in summary.methods)} with {s}"
        for s in summary.sizes
    )
    lines = [f"Error is 100 - accuracy. A trial is one sequence: {' and '.join(counts)} motions. Seed {record.seed}."]
    if record.config.paper == "hopkins":
        credits = (f"{' and '.join(map(title_of, names))}: {source}." for source, names in summary.sources().items())
        lines.append(" ".join(["Published figures are for all 155 sequences.", *credits]))
    return lines


def flattered(summary: Summary) -> Iterator[str]:
    """The methods that have seen these labels. No table goes without this."""
    results = summary.results
    if note := note_on_auto(results):
        yield note
    if tuned := dict.fromkeys(title_of(results.family(label)) for label in results.record.tuned):
        yield f"Settings that were tuned on these labels, which flatters them: {', '.join(tuned)}."


def _cautions(summary: Summary) -> Iterator[str]:
    results = summary.results
    if not summary.rankings and any(grid.choices for grid in results.record.grids.values()):
        yield "To pick a grid's best setting from this table is to tune on the labels."
    is_shown = not (results.metrics() or summary.rankings or summary.has_sequences or results.record.config.theory)
    if is_shown and any(c.get("error_pct", 0) > 20 and c["accuracy_pct"] > 75 for c in summary.cells.values()):
        yield (
            "e% can be poor where accuracy is high. It adds up all the weight that links classes, and a dense graph "
            "spreads that thinly over many links, while clustering needs only the strong ones to be right."
        )
