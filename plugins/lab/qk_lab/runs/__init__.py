"""One run of any algorithm: its settings, its plan and its result. Nothing here prints."""

FOLDS = 5
FOLD_SEED = 7
