"""A whole study: from a plan's settings, through tracing and searching, to a result."""
