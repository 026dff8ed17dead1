"""From a table of links, a file of neighbours or a map to a Network.

Read: reading.py, then links.py (every layout as one list), link_values.py (one value for each pair) and
link_periods.py (dated links). neighbour_files.py and neighbour_links.py are for GAL, GWT and INLA files.
"""
