"""What `inspect` and `explain` show of a scene."""
