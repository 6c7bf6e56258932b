"""Writing a release as a table, and reading it back."""
