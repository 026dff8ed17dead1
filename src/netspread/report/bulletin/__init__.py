"""The bulletin: one printed page for each dataset, for a reader with two minutes and no statistics.

    series.py    the counts, names and outlines that the report shows of single units
    parts.py     the verdict and each part in plain words, with how far to trust it
    drawings.py  the chart and the map, as coordinates for SVG
    page.py      the sheets, each cut to fit its paper

It decides nothing: runs, lists and doubts are those of the report.
"""
