"""From a map to each unit's outline, its centroid and its neighbours.

Read: layer.py (what a file becomes), formats.py (with packing.py, geojson.py, topojson.py and gdal.py), outlines.py
(with coordinates.py and antimeridian.py). places.py gives the Panel's shapes, and adjacency.py a network, through
neighbours.py.
"""
