"""Which receivers a set of stations serves: one rule, with a scorer on the host and one on the device."""
