"""The window's state and logic. Nothing in this package imports Qt."""
