"""The `sova` command. Its modules import the library inside their functions, to keep `--help` quick."""
