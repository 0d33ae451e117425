"""Live analysis: the analysis thread, its pipelines, and the threads that feed the outputs."""
