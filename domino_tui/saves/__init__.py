"""Keeping runs in checkpoints: saving one, finding the others, and telling how a job is getting on."""
