"""The experiments of Kerenidis et al., and the error of each estimator against its cost."""
