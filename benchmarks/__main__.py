"""Usage: python -m benchmarks [GROUP...]. Prints a Markdown table, and exits 1 if a target is missed."""

import sys

from benchmarks import (
    corners,
    damaged,
    generated,
    labelled,
    large,
    later,
    newer,
    pages,
    paper,
    reading,
    rivals,
    runner,
    small,
)
from sscomp_cli.errors import InputError, suggest
from sscomp_cli.experiments.results.provenance import environment

GROUPS = {
    "paper": paper.paper_results,
    "omp": small.omp_results,
    "scattering": small.scattering_results,
    "bp": small.bp_results,
    "newer": newer.newer_results,
    "generated": generated.generated_results,
    "accuracy": labelled.accuracy_results,
    "faces": labelled.faces_results,
    "seeds": labelled.seeds_results,
    "trust": labelled.trust_results,
    "count": labelled.count_results,
    "rivals": rivals.rivals_results,
    "gaps": damaged.gaps_results,
    "tracks": damaged.tracks_results,
    "filling": damaged.filling_results,
    "strays": damaged.strays_results,
    "predict": later.predict_results,
    "predicting": later.predicting_results,
    "known": later.known_results,
    "page": pages.page_results,
    "reading": reading.reading_results,
    "runner": runner.runner_results,
    "start": corners.start_results,
    "text": corners.text_results,
    "motion": corners.motion_results,
    "search": corners.search_results,
    "sparse": large.sparse_results,
    "million": large.million_results,
    "growth": large.growth_results,
    "digits": large.digits_results,
    "auto-digits": large.auto_digits_results,
    "ensc": large.ensc_results,
    "fashion": large.fashion_results,
}


def main(names: list[str]) -> int:
    for name in set(names) - set(GROUPS):
        print(f"There is no group {name!r}. {suggest(name, GROUPS)}", file=sys.stderr)
        return 2
    machine, all_met = environment(), True
    print(f"{machine['cpu']}, {machine['cores']} cores, {', '.join(machine['blas'])}, commit {machine['commit']}\n")
    print("| Job | Measured | Result | Target | |\n|---|--:|--:|--:|---|")
    for name in names or GROUPS:
        try:
            for result in GROUPS[name]():
                print(result, flush=True)
                all_met &= result.met
        except InputError as error:
            print(f"{name} could not run: {error}", file=sys.stderr)
            all_met = False
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
