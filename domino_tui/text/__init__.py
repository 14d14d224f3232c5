"""Numbers and names as people write them, in Unicode or in ASCII."""
