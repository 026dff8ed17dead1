"""The table of the whole study: published numbers beside their recomputed values."""

from netspread.results.table import Number, ResultTable, Text

VALIDATION = ResultTable(
    "validation",
    "with `validation`: each row of the published table, and what the study found",
    [
        Text("source dataset model quantity", "where the number was published, and what it is"),
        Number("published tolerance", "the number, and how far a value may lie from it"),
        Text("expected", "`reproduces`, `differs` or `needs data`"),
        Number("recomputed", "the value that is expected of a number that differs"),
        Text("note", "the published table's remark"),
        Text("run", "the run that gives the number"),
        Number("value", "what it gives"),
        Text("status", "`reproduced`, `differs`, `needs data`, `failed`, `dropped` or `not checked`"),
        Text("reason", "for that status"),
        Text("same_as", "if the row checks a number again under another model: the model under which it is counted"),
    ],
)
