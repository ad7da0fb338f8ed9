"""`qk analyze`, which imports its heavy libraries only when it runs."""
