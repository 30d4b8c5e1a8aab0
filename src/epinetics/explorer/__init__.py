"""The live explorer: a page that holds a scenario, and the server that answers it."""
