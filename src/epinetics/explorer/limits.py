"""What one page may ask of the server."""

MOST_UPLOAD_BYTES = 100 * 10**6
MOST_UPLOADED_BYTES = 500 * 10**6  # in all
MOST_UPLOADS = 200
MOST_REQUEST_BYTES = 12 * 10**6  # room for two of the largest scenarios
MOST_EDITS = 200  # in one request
MOST_RUNS = 100_000
MOST_MEMORY = 10**9  # bytes, for any one network, run or output
MOST_SECONDS = 120
MOST_SECONDS_TO_FIT = 600
MOST_WORKING = 8  # requests at once; others wait for their turn
MOST_WAITING = 64
