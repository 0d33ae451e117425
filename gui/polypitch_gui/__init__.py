"""The window. Private: run it as `polypitch-gui`."""
