"""The pitch estimation methods. `table.py` lists them, with their defaults and limits."""
