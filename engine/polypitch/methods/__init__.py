"""The estimators. `methods/table.py` lists them."""
