"""The experiments of Poggiali et al. `experiments` is too heavy to load at start-up."""
