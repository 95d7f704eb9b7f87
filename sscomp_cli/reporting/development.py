"""The note that goes wherever `auto` stands in a table: the sets whose labels shaped it."""

from sscomp_cli.datasets import CATALOGUE
from sscomp_cli.experiments.results.folder import Results

_DEVELOPED = ("mnist", "yaleb", "hopkins", "synthetic", *(n for n, row in CATALOGUE.items() if row.auto == "developed"))


def labels_of_auto(results: Results) -> list[str]:
    return [label for label, entry in results.record.config.methods.items() if entry["name"] == "auto"]


def note_on_auto(results: Results) -> str:
    """Empty if `auto` is not there."""
    if not labels_of_auto(results):
        return ""
    sets = sorted(set(results.frame["dataset"]) - {""}) or [results.record.config.dataset["name"]]
    developed = [name for name in sets if name in _DEVELOPED]
    others = [name for name in sets if name not in _DEVELOPED]
    are_unseen = all(name in CATALOGUE for name in others)
    if developed and are_unseen:
        note = (
            f"Auto was developed on the labels of {', '.join(developed)}, or of other copies, which flatters it there."
        )
    else:
        note = f"Auto was developed on the labels of {', '.join(_DEVELOPED)}, and of others that its manual page lists."
    return f"{note} It was not developed on {', '.join(others)}." if others and are_unseen else note
