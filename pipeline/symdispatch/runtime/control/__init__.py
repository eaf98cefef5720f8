"""What one step of the `Controller` does.

Each module has a twin in plain C99, the header of the same name. The compiled extension includes
those headers and `export --to controller` copies them, so a plant runs the code that Python runs.
The NumPy modules serve where there is no compiler.
"""
