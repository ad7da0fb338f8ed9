"""What a finished run shows and saves: its summary, table, plot and page.

`summary`, `command` and `outputs` are light. The rest import matplotlib, and load on first use.
"""
