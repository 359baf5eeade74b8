"""CSV files: their rows, their headings and their numbers."""
