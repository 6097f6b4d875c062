"""`Solution.error` over the true error, on the independent solutions of benchmarks/shapes.py.

docs/errors.md quotes these ratios. True errors below 0.5 % are left out, because the references are
not accurate enough to measure them. REFINEMENT scales the number of cells along each side.

Two outliers are known. Under a sliding lid at Kn = 0.01, R13's estimate for the pressure is over
three times too large, since it covers the singular corners and the reference does not. For the heat
flow of a wall that oscillates at ω = 3, the Boltzmann ratio is 0.08. That result is 0.77 % from a
reference that itself still changes by 0.3 % with its order, whereas far more cells and velocities
move it by 0.06 %.

    python benchmarks/errors.py r13|boltzmann REFINEMENT...
"""

import sys
import time
import warnings

import numpy as np
from shapes import rows

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for refinement in map(float, sys.argv[2:]):
        ratios: dict[str, list[float]] = {"integrals": [], "fields": []}
        for title, solution, compared in rows(sys.argv[1], refinement):
            shown, start = [], time.process_time()
            for key, (result, found, expected) in compared.items():
                size, is_field = np.linalg.norm(expected), len(result) == 1
                true = np.linalg.norm(np.subtract(found, expected)) / size
                estimate = np.linalg.norm(solution.error(*result)) / (1 if is_field else size)
                shown.append(f"{key} {100 * estimate:.2f} for {100 * true:.2f}")
                if true > 0.005:
                    ratios["fields" if is_field else "integrals"].append(estimate / true)
                    shown[-1] += " (!)" * (not 1 / 3 < estimate / true < 3)
            cost = (time.process_time() - start) / sum(solution.report.seconds.values())
            knudsen = solution.report.feature_knudsen
            print(
                f"{title}, Kn = {knudsen:.2g}: {', '.join(shown)} ({cost:.0f} solves)", flush=True
            )
        for name, found in ratios.items():
            span = f"from {min(found):.2f} to {max(found):.2f}" if found else ""
            print(f"Refinement {refinement:g}: {len(found)} {name} {span}\n")
