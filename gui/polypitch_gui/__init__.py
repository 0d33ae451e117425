"""The desktop window. This package is private: run it as `polypitch-gui`."""
