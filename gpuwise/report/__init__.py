"""The pictures, pages and exports that are made from a stored result. Nothing here traces."""
