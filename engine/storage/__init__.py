"""The files that domino-tui writes: their formats, their locks, and how they are replaced atomically."""
