"""A posterior: how it is read, compared and saved."""
