"""The two-way mismatch estimators of Maher and Beauchamp (1994), for one voice and for two."""
