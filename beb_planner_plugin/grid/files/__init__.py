"""Readers of utilities' network files. Each gives the two grid tables."""
