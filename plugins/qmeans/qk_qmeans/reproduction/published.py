"""What Kerenidis et al. report.

It is from I. Kerenidis, J. Landman, A. Luongo and A. Prakash, "q-means: A quantum algorithm for
unsupervised machine learning", NeurIPS 2019, section 4. Its accuracies are given only as a plot.
"""

# Of MNIST, after PCA to 40 dimensions.
MNIST = {"eta": 8.25, "mean_squared_norm": 2.65, "kappa": 4.53}

RATIOS = (20, 10, 5, 3)  # η/δ, over the range that the paper reports

CLAIM = (
    "Published: near η/δ = 20, δ-k-means is about as accurate as k-means, in as many iterations; "
    "its accuracy drops as δ grows."
)
