"""From the bytes of a file to a frame: grids of cells, then dates, numbers and names."""
