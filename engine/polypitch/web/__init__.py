"""The web page for phones and video overlays, and its server. See docs/reference/stage.md."""
