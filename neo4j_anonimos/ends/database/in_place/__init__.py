"""A release as a new property beside the secret one."""
