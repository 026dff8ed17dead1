"""The makings of a paper, from a dataset's finished results. It fits nothing, and draws with the report's figures.

Read `selection` for what is shown, then `tables` and `figures`, then `methods` with `equations`, `inference`,
`procedures` and `references`. They all give plain text, which only `markup` turns into Markdown or LaTeX.
"""
