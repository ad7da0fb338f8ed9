"""What the project's optional plugins offer, so that a missing name can say how to install it."""

OFFERS: dict[str, dict[str, tuple[str, ...]]] = {
    "ffqram": {
        "algorithm": ("interference",),
        "encoder": ("ffqram",),
        "preset": ("poggiali-pair", "poggiali-row", "poggiali-block"),
        "command": ("reproduce poggiali",),
    },
    "euclidean": {
        "encoder": ("extension", "translation"),
        "distance": ("bell-h",),
        "preset": ("zardini-extension", "zardini-translation"),
        "command": ("reproduce zardini",),
    },
    "swaptest": {"encoder": ("angle",), "distance": ("swap-test", "inversion")},
    "grover": {
        "min_finder": ("comparator", "grover", "durr-hoyer"),
        "preset": ("lefevre",),
        "command": ("min", "reproduce lefevre"),
    },
    "qmeans": {
        "distance": ("amplitude-estimation", "amplified", "classical-sampling"),
        "min_finder": ("umin", "delta"),
        "update": ("tomography", "delta"),
        "preset": ("kerenidis", "delta-k-means"),
        "command": ("analyze", "reproduce kerenidis", "reproduce scaling"),
    },
    "kernels": {
        "encoder": ("zz",),
        "distance": ("projected",),
        "algorithm": ("svm", "kernel-ridge", "spectral", "kernel-k-means"),
    },
    "qiskit": {
        "encoder": ("feature-map",),
        "executor": ("aer", "qiskit"),
        "command": ("circuit", "reproduce noise"),
    },
    "cirq": {"executor": ("cirq",)},
    "ibm": {"executor": ("ibm",)},
    "resources": {"command": ("resources",)},
    "dask": {"executor": ("dask",)},
}
# No index serves these, so pip must be given each one's path too.
NEEDS = {"ibm": ("qiskit",), "grover": ("swaptest",), "kernels": ("swaptest",)}
