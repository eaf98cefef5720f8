"""Import paths that were released, and whose modules have moved since.

This folder is on the package's `__path__`, so `errors.py` here is `symdispatch.errors` to a program
or an old pickle. `runtime/` is on the path of `symdispatch.runtime` likewise.
"""
