"""The names that were released here, and now live in `qk_tables`."""

from qk_tables import BUILT_IN, Dataset, Reading, load, load_like, reading_options

__all__ = ["BUILT_IN", "Dataset", "Reading", "load", "load_like", "reading_options"]
