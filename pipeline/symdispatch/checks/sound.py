"""The refusal of a plant, or of equations on a network, that fails its checks."""

from symdispatch.base.errors import SurrogateError
from symdispatch.base.feedback import quietly
from symdispatch.base.findings import sentences
from symdispatch.checks.bounds import held_to
from symdispatch.checks.plant import check_plant
from symdispatch.checks.validation import validate
from symdispatch.runtime import Surrogate
from symdispatch.runtime.plant import Plant
from symdispatch.runtime.printing import printable
from symdispatch.runtime.safety import require_safe

_MOST_SHOWN = 3


def require_sound(subject: Surrogate | Plant) -> None:
    """Refuse a plant that fails `check_plant`, and equations on a network that fail `validate`.

    Raises
    ------
    SurrogateError
        With what is missed, and by how much.
    """
    if isinstance(subject, Plant):
        what, findings = "the plant", check_plant(subject)
    elif subject.fleet.network:
        require_safe(subject)
        with quietly():
            what, findings = "the surrogate", validate(subject, against=held_to(subject)).findings
    else:
        return
    if findings:
        shown = sentences(findings[:_MOST_SHOWN])
        if more := len(findings[_MOST_SHOWN:]):
            shown.append(f"and {more:,} more, which `symdispatch validate` lists")
        text = printable(f"{what} {subject.fleet.name} fails its checks: {'; '.join(shown)}")
        raise SurrogateError(f"{text}. Build it again")
