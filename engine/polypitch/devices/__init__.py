"""Audio inputs and the speaker. Each input, or source, fills a ring buffer in real time."""
