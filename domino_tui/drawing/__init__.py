"""Charts into characters. Nothing here computes physics."""
