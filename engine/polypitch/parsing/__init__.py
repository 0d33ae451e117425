"""Reads what people type or write: quantities, names, command-line flags and text files."""
