"""Devices, capture and the analysis thread."""
