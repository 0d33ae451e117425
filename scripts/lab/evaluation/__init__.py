"""Measures accuracy, speed, delay and reliability."""
