"""Drawing. Nothing here computes physics."""
