"""The worked examples of Lefevre's paper.

They are from A. Lefevre, "Hybrid Quantum-Classical Framework for Clustering: a Comprehensive
Approach with QMeans", EasyChair preprint, 2024, sections 5.1.4, 5.2.3 and 5.3.7.
"""

SHOTS = 4096

# The ones that swap tests of the first point counted against each point.
SWAP_TEST_ONES = {(0.1, 0.2): 0, (0.3, 0.4): 85, (0.5, 0.6): 326}

# The comparator on 4 < 6, at 3 bits.
COMPARATOR_RESULT = 1
COMPARATOR_QUBITS = 15

# The searched list, and the most frequent outcome from each threshold.
LIST = (3, 4, 7, 8, 10, 13, 5, 12, 1, 11, 6, 2, 9)
SEARCH_OUTCOMES = {4: 2, 2: 1, 1: 0}
