"""From bytes to a grid of cells, before any is known to be a header.

Read: grid.py (the result), text.py, then opening.py, which picks the reader: packed.py, aligned.py, parquet.py, or for
a workbook.py one of xlsx.py and calamine.py (with xls.py and ods.py). from_r.py reads R's files through r_objects.py
and sts.py. typed.py turns typed columns into cells, timestamps.py parses one written time, and save.py writes files.
"""
