"""A HiGHS instance whose options are known to have been taken."""

import highspy

from symdispatch.base.errors import SolverError


def new_highs(**options: bool | float | str) -> highspy.Highs:
    """A silent solver. HiGHS reports an option that it lacks by a return code alone.

    Raises
    ------
    SolverError
        If the installed version rejects an option.
    """
    highs = highspy.Highs()
    for option, value in {"output_flag": False, **options}.items():
        if highs.setOptionValue(option, value) != highspy.HighsStatus.kOk:
            raise SolverError(
                f"HiGHS {highs.version()} rejects the option {option} = {value}; upgrade it with "
                "`pip install --upgrade highspy`"
            )
    return highs
