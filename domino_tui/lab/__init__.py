"""What the worker thread owns: the run, its pace, its strip and its saves."""
