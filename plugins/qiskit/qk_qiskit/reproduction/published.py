"""Figures from Poggiali et al., "Quantum clustering with k-means: a hybrid approach"."""

ITERATIONS = 5

# Table 7: similarity on blobs3 in percent, on a simulator and on an IBM device that is not named
SIMILARITY = {
    ("blobs3", "poggiali-pair"): {"ideal": 100.0, "noisy": 100.0},
    ("blobs3", "poggiali-row"): {"ideal": 100.0, "noisy": 62.5},
}
