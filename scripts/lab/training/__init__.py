"""Fits and trains the weights that polypitch ships with."""
