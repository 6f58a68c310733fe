"""The data's floor and its diagnosis against the truth, with no fit. `python -m benchmarks.defects 3 4` takes seeds."""

import sys
import time
from collections import Counter, defaultdict

import numpy as np

from benchmarks.harness import print_table
from icm2spice._accuracy.contract import Contract
from icm2spice._accuracy.defect import Kind
from icm2spice._accuracy.diagnosis import diagnose
from icm2spice._accuracy.evidence import data_yardstick
from icm2spice._accuracy.phase import phase_defect
from tests.support import truth

CONTRACT = Contract(0.01, 0.1)
COARSE = "coax10_v20_clean"
"""Its delay is about 0.45 of the sweep's period."""


def main() -> None:
    seeds = list(map(int, sys.argv[1:])) or [0, 1, 2]
    figures: defaultdict[str, list[float]] = defaultdict(list)
    counts: Counter[str] = Counter()
    for name, frequencies, s, true in (case for seed in seeds for case in truth.cases(seed)):
        start = time.process_time()
        data = data_yardstick(CONTRACT, frequencies, s)
        defects = diagnose(data, np.inf)
        figures["seconds"].append(time.process_time() - start)
        if name == COARSE:
            counts["coarse"] += [defect.kind for defect in defects] == [Kind.COARSE_SWEEP]
            continue
        turned = phase_defect(frequencies, s.conj())
        counts["conjugated"] += bool(turned and turned.kind is Kind.CONJUGATED)
        if name.endswith("clean"):
            figures["clean"].append(float(data.floor.max()))
            counts["blamed"] += bool(defects)
        else:
            figures["noisy"].append(float(data.floor.max() / np.abs(s - true(frequencies)).max()))
    clean, noisy = figures["clean"], figures["noisy"]
    rows = [
        ("Noise-free and well sampled, with a defect named", f"{counts['blamed']} of {len(clean)}"),
        ("Their largest floor", f"{max(clean):.2g}"),
        ("Measured: largest floor over largest true error", f"median {np.median(noisy):.2g}, at most {max(noisy):.2g}"),
        ("Too coarse, and named so", f"{counts['coarse']} of {len(seeds)}"),
        ("Conjugated, and named so", f"{counts['conjugated']} of {len(clean) + len(noisy)}"),
        ("Longest diagnosis", f"{max(figures['seconds']):.2g} s"),
    ]
    print_table(f"The floor against the truth, seeds {seeds}", ["Cases", "Figure"], rows)


if __name__ == "__main__":
    main()
