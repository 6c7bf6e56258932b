"""The analysts' page about one release, with code that runs on it."""
