"""How a file that is dropped on the page was understood, and what to ask about it."""
