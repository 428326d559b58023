"""The outlook: from a price index to the inflation rates that offices publish."""
