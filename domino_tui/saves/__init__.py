"""Checkpoints in use: saving a run, the folder of automatic saves, and the status of the job that writes one."""
