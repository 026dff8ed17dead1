"""From a grid of cells to a table with headers, whose cells know their file and row.

Read: table.py (the result), then files.py, which opens a source through heading.py, stacking.py, arranging.py and
selection.py. numbers.py and ids.py (with similar.py) read a column. recoding.py renames units, and merging.py
joins them.
"""
