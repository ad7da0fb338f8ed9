"""One run of any algorithm: its parts, its session and its dry run."""
