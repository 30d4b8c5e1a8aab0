"""The command line. It only turns flags into calls of the public API, and prints the answers."""

from epinetics.cli.app import main

__all__ = ["main"]
