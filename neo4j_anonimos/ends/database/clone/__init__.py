"""A release as a database of its own, which never receives a secret weight."""
