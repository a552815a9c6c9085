"""Which stores to open against a rival when demand is only roughly known."""
