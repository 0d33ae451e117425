"""Signal processing that knows nothing of devices, files or threads."""
