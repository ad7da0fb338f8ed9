"""`qk resources`: the fault-tolerant bill for one step of k-means.

`rehearsal` lists the step's circuits, `logical` counts the gates of each that error correction
makes dear, and `physical` has Microsoft's resource estimator price those counts.
"""
