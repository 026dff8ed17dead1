"""Does every interval cover, and is nothing found where nothing is? One file of simulated worlds for each family.

A cell is a function `(rng, shocks) -> Outcomes`, marked with `@cell`. It simulates one world from known parameters,
with no code of netspread's, fits it through the library, and says how each claim fared. It runs under the model, and
under shocks that all units share and that last some periods. `benchmarks/run_levels.py` finds the cells by itself.
"""
