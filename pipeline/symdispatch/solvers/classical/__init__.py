"""The methods of the papers, each written to be read and compared; see docs/methods.md."""
