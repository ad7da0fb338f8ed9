"""`qk compare`: a grid of runs, stored cell by cell and summarised over seeds.

`grid` lists the cells, `running` fills the `store` with those that it lacks, and `summary` turns
the results into what `tables` and `plot` show.
"""
