"""What a finished run shows and saves: its summary, table, plot and page.

Every command loads `command`, `estimates` and `outputs`. The rest load on first use.
"""
