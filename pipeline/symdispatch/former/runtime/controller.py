from symdispatch.control.controller import Controller, Status, Step

__all__ = ["Controller", "Status", "Step"]
