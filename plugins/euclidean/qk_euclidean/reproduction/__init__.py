"""The experiments of Zardini et al. `experiments` is too heavy to load at start-up."""
