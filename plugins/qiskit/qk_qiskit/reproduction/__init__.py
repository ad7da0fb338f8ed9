"""Poggiali et al.'s circuits under device noise. `experiments` is too heavy for start-up."""
