"""What the standards fix: Wi-Fi's bands and channels, data rates, and RSRP."""
