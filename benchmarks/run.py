"""Measure r13fem: `python benchmarks/run.py [PART ...]` prints a table for each part.

Times are of whole processes, from the mesh to the files, and need an idle machine.
docs/performance.md quotes the results, and each part's module describes its method.

Another code is timed only if you give a command for it. The command must run the case as that
module describes it, and end its output with one line of numbers:

--fenicsr13 gets the argument "ring" or "shell", and prints the number of unknowns and the error.

--sparta gets no argument, and prints v_x and v_y over the lid's speed for each bin, with y running
fastest. The lid is at the top, and slides along x.

--piks2d gets Kn, and prints the permeability and its converged value.
"""

import argparse
import warnings

import carpet
import cavity
import costs
import speed
import studies
import sweep

# Each part's table, and the option that it takes.
PARTS = {
    "speed": (speed.table, "fenicsr13"),
    "cavity": (cavity.table, "sparta"),
    "carpet": (carpet.table, "piks2d"),
    "carpet-convergence": (carpet.convergence,),
    "equations": (costs.equations,),
    "sweep": (sweep.rates,),
    "ranks": (sweep.ranks,),
    "scaling": (costs.scaling,),
    "large": (costs.large, "only"),
    "start": (costs.start,),
    "iterations": (studies.iterations,),
    "orders": (studies.orders,),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", choices=PARTS, help="speed and start, if none is named")
    for peer in ("fenicsr13", "sparta", "piks2d"):
        parser.add_argument(f"--{peer}", metavar="COMMAND", help="runs that code, to compare with")
    parser.add_argument(
        "--only", action="append", choices=costs.LARGE, help="one of the large cases"
    )
    given = parser.parse_args()
    warnings.filterwarnings("ignore", "The accommodation|The mesh is too coarse|Kn is")
    for part in given.parts or ["speed", "start"]:
        table, *options = PARTS[part]
        rows = table(*(getattr(given, option) for option in options))
        head = next(rows)
        title = table.__doc__.splitlines()[0]
        print(f"\n{title}\n\n| {' | '.join(head)} |\n{'|---' * len(head)}|", flush=True)
        for row in rows:
            print(f"| {' | '.join(row)} |", flush=True)
