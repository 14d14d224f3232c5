"""What the run thread owns: the run, its pace, its strip and its files. Nothing here knows of Textual."""
