"""What one dataset's results say, as data with no sentence. `verdict.answer(results)` gives it all; report/ words it.

    ranking.py     the order of the runs, and why one is not in it
    contrasts.py   which runs to set against each other
    forecasts.py   how much a network improves the forecasts
    backtest.py    how the runs stand in the backtest
    links.py       what the tests against placebos say of each scheme
    choice.py      the run for each purpose
    verdict.py     the verdict and its reason
    steps_ahead.py how far ahead each run beats a flat line, and which to use for what
    outlook.py     what the outlook rests on, and its total and groups
    sources.py     where the cases came from, and who is next

docs/guide/report.md gives the rules.
"""
