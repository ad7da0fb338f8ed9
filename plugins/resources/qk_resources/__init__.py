"""`qk resources`: the fault-tolerant bill for one step of an algorithm.

A dry run lists the step's circuits. `logical` counts the gates of each that error correction makes
costly, and `physical` has Microsoft's resource estimator price those counts.
"""
