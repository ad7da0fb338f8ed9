"""Running on devices: compiling, splitting into jobs, and the journal of what was paid for."""
