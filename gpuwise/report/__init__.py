"""Stored results, and the pictures, pages and exports made from them. Nothing here traces."""
