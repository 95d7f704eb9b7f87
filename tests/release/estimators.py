"""Pickles fitted estimators, with what they answered. Usage, in a released checkout: python estimators.py OUT.pkl.gz"""

import gzip
import pickle
import sys

import numpy as np
from scipy import sparse

from sscomp_cli.methods import METHODS, build


def fitted():
    rng = np.random.default_rng(0)
    points = np.vstack([rng.normal(size=(30, 3)) @ rng.normal(size=(3, 10)) for _ in range(3)])
    points = (points + rng.normal(0, 0.05, points.shape)).round(3)
    seen, new = points[::2], np.vstack([points[1::2], rng.normal(size=(20, 10))])
    variants = {name: (name, {}, seen) for name in METHODS}
    if "auto" in METHODS:
        variants["auto, sparse"] = "auto", {"n_clusters": "auto"}, sparse.csr_array(seen)
        variants["lrr, affine"] = "lrr", {"affine": True, "normalize": False}, seen
    for title, (name, parameters, data) in variants.items():
        model = build(name, {"n_clusters": 3, "random_state": 0} | parameters).fit(data)
        record = {"labels": model.labels_, "new": new, "before predict": pickle.dumps(model)}
        if hasattr(model, "predict"):
            record |= {"predicted": model.predict(new), "bases": model.bases_, "findings": model.findings()}
            record["after predict"] = pickle.dumps(model)
        yield title, record


if __name__ == "__main__":
    with gzip.open(sys.argv[1], "wb") as file:
        pickle.dump(dict(fitted()), file)
