"""The estimators of Klapuri (2006). `reference.py` is the place to start reading."""
