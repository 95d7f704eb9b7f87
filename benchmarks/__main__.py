"""Usage: python -m benchmarks [GROUP...]

Prints a Markdown table. Exits with 1 if a target is missed, unless `known_misses.py` allows for that miss.
"""

import sys

from benchmarks import (
    auto_accuracy,
    auto_on_subspaces,
    auto_time,
    clusters_page,
    devices,
    gaps_and_strays,
    gram_matrix,
    later_methods,
    local_search,
    ordinary_tables,
    prediction,
    reading,
    reproduction_time,
    runner_overhead,
    scaling,
    solvers,
    spectral_step,
    start_up,
    steadiness,
)
from sscomp_cli.errors import InputError, suggest
from sscomp_cli.experiments.results.provenance import environment

GROUPS = {
    "paper": reproduction_time.paper_results,
    "omp": solvers.omp_results,
    "s3comp": solvers.s3comp_results,
    "gram": gram_matrix.gram_results,
    "spectral": spectral_step.spectral_results,
    "smoothness": gram_matrix.smoothness_results,
    "scattering": solvers.scattering_results,
    "bp": solvers.bp_results,
    "later-methods": later_methods.later_methods_results,
    "generated": auto_on_subspaces.generated_results,
    "accuracy": auto_accuracy.accuracy_results,
    "faces": auto_accuracy.faces_results,
    "seeds": auto_accuracy.seeds_results,
    "steadiness": steadiness.steadiness_results,
    "trust": auto_accuracy.trust_results,
    "count": auto_accuracy.count_results,
    "narrow": ordinary_tables.narrow_results,
    "no-groups": ordinary_tables.no_groups_results,
    "units": ordinary_tables.units_results,
    "release": auto_time.release_results,
    "counting": auto_time.counting_results,
    "rivals": auto_time.rivals_results,
    "gaps": gaps_and_strays.gaps_results,
    "tracks": gaps_and_strays.tracks_results,
    "filling": gaps_and_strays.filling_results,
    "strays": gaps_and_strays.strays_results,
    "predict": prediction.predict_results,
    "predicting": prediction.predicting_results,
    "known": prediction.known_results,
    "correcting": prediction.correcting_results,
    "corrected": prediction.corrected_results,
    "page": clusters_page.page_results,
    "reading": reading.reading_results,
    "runner": runner_overhead.runner_results,
    "start": start_up.start_results,
    "text": solvers.text_results,
    "motion": solvers.motion_results,
    "search": local_search.search_results,
    "sparse": scaling.sparse_results,
    "million": scaling.million_results,
    "growth": scaling.growth_results,
    "digits": scaling.digits_results,
    "auto-digits": scaling.auto_digits_results,
    "ensc": scaling.ensc_results,
    "fashion": scaling.fashion_results,
}


# These run only when they are named, since they need a GPU.
DEVICE_GROUPS = {
    "device-digits": devices.digits_results,
    "device-faces": devices.faces_results,
    "device-scale": devices.scale_results,
}


def main(names: list[str]) -> int:
    groups = GROUPS | DEVICE_GROUPS
    for name in set(names) - set(groups):
        print(f"There is no group {name!r}. {suggest(name, groups)}", file=sys.stderr)
        return 2
    machine = environment()
    print(f"{machine['cpu']}, {machine['cores']} cores, {', '.join(machine['blas'])}, commit {machine['commit']}\n")
    print("| Job | Measured | Result | Target | |\n|---|--:|--:|--:|---|")
    results = []
    has_all_run = True
    for name in names or GROUPS:
        try:
            for result in groups[name]():
                print(result, flush=True)
                results.append(result)
        except InputError as error:
            print(f"{name} could not run: {error}", file=sys.stderr)
            has_all_run = False

    n_met = sum(result.met for result in results)
    n_failed = sum(not result.passes for result in results)
    n_known = len(results) - n_met - n_failed
    print(f"\nTargets: {n_met} met, {n_known} missed as known, {n_failed} failed.")
    return 0 if has_all_run and not n_failed else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
