from symdispatch.control.replay import Replay

__all__ = ["Replay"]
