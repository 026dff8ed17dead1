"""What a study writes, and how it is read back.

files.py, arrays.py   CSV, JSON and arrays on disk
table.py              `ResultTable`: a table's name, and its typed and described columns
*_tables.py           every table, declared once. A job is stale when code that it imports changes, so the
                      declarations are split by the jobs that write them
catalogue.py          all declarations, and the one of a given file
dataset.py            a dataset's results in memory, which readers.py fills
older.py              what results of earlier releases lack
"""
