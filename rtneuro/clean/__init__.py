"""Filters and references for continuous data."""
