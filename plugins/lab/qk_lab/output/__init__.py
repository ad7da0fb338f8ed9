"""What a run shows and saves: the terminal, files and the report."""

from qk_lab.output.files import check_output, write_atomically, write_csv
from qk_tables import plain

__all__ = ["check_output", "plain", "write_atomically", "write_csv"]
