"""The papers piece by piece, as validation/pieces.py declares them: results/reproduction.html and its files.

sources.py   the dataset that a piece is made from, and what it lacks
tables.py    a paper's table, with our values beside the published ones
figures.py   a paper's figure, drawn by the report's code
page.py      every piece in its document's order, on one page and as files
"""
