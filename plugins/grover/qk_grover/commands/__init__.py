"""`qk min`."""
