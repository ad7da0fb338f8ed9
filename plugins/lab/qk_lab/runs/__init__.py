"""One run of any algorithm: its parts, its session and its dry run."""

FOLDS = 5
FOLD_SEED = 7
