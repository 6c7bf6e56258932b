"""The release record, its seal and its lock, and writing under them."""
