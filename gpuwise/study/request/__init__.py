"""What the user asks for: a plan's keys, wherever they were given, and the tables that they name."""
