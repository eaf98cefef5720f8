"""What every layer uses: arrays, files, errors, progress and words. It needs NumPy alone."""
