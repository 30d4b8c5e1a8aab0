"""What the page can ask for. Each function takes a `Job`, and sends its answer in parts."""
