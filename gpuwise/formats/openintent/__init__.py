"""OpenIntent documents."""
