"""Cases of the validation table. Each module lists its own in `CASES`."""
