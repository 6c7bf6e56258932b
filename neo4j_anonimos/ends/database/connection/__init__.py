"""Reaching a server: drivers, transactions, batches, errors and quoting."""
