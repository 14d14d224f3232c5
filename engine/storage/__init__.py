"""Files that we write: who may write them, how they are replaced, and their formats."""
