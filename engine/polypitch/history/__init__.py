"""What was played, kept so that it can be drawn, heard again and exported."""
