"""Publish a weighted graph without publishing its weights."""
