"""What a run shows and writes: the terminal, JSON and tables."""
