"""Reads an audio file whole, as the parts that it was joined from. `files/audio.py` is the way in.

libsndfile believes the first header and stops where that says. So the parts are found here, and it
decodes each alone. PyAV would bring 37 MB of wheel (132 MB installed, with the GPL's x264 and
x265) and 50 ms of import, to an MIT program that needs none of its video.
"""
