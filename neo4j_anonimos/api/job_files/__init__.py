"""The commands that work on a job file, or on settings by name as flags give them."""
