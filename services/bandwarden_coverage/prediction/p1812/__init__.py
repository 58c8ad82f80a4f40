"""ITU-R P.1812-8, for reception outdoors.

`geometry` reduces terrain to a few figures for each receiver, and `loss` turns those into a field. Both work on
arrays, so one path and a whole map take the same code. As in the Recommendation, distances are in km, heights in m,
frequencies in GHz and elevations in mrad.
"""
