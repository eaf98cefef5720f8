"""Former modules of `symdispatch.runtime`."""
