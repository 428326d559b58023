"""An outlook as one HTML page that can be forwarded, with its numbers in a CSV."""
