"""Thin typed wrappers over polypitch's C code. Private: programs use `polypitch`."""
