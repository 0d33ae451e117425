"""Thin typed wrappers over polypitch's C code. This package is private; import `polypitch`."""
