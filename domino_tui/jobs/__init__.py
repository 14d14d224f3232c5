"""Long runs without a screen: stepping in slices, reporting progress, and writing the series of avalanches."""
