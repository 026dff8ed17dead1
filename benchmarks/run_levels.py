"""Print the rows of docs/validation/coverage.md: how often intervals cover, and how often tests find something."""

import argparse
import sys
import time

from levels.suite import HEADER, all_cells

if __name__ == "__main__":
    cells = all_cells()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cells", nargs="*", metavar="CELL", help=f"by default all: {', '.join(cells)}")
    parser.add_argument("--worlds", type=int, help="for each cell and condition; 200, or fewer for a slow cell")
    parser.add_argument("--seed", type=int, default=2025, help="develop with another, so that the table stays a test")
    given = parser.parse_args()
    if unknown := [name for name in given.cells if name not in cells]:
        parser.error(f"no cell is called {', '.join(unknown)}; choose from {', '.join(cells)}")
    if given.worlds is not None and given.worlds < 1:
        parser.error("--worlds must be 1 or more")
    print(HEADER)
    for name in given.cells or cells:
        started, worlds = time.process_time(), given.worlds or cells[name].worlds
        print(*cells[name].rows(worlds, given.seed), sep="\n", flush=True)
        print(f"{name}: {worlds} worlds, {time.process_time() - started:.0f} CPU seconds", file=sys.stderr)
