"""The audit: from a plant's own log to what its controller would have saved, and why."""

from symdispatch.plants.audit.auditing import audit
from symdispatch.plants.audit.result import Audit

__all__ = ["Audit", "audit"]
