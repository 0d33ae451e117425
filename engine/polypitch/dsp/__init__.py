"""Signal processing that does not depend on devices, files or threads."""
