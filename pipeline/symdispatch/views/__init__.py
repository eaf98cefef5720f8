"""Pages, plots and notebook displays."""
