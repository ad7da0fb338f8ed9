"""Fitted models as files of plain data: what `--save` writes and `qk predict` reads."""
