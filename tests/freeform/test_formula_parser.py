import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from symdispatch.base.errors import InputError
from symdispatch.readers.formulas.parser import Namespace, parse
from symdispatch.regression.formulas import unbounded_at
from symdispatch.runtime.expressions import LOAD, OPERATORS, Operation, Table, evaluate
from symdispatch.runtime.printing import formula

RANGE = (-100.0, 100.0)
LOADS = np.linspace(*RANGE, 401)


def parsed(text):
    return parse(text, Namespace(RANGE)).expression


def values(expression, loads=LOADS):
    return evaluate(expression, {LOAD: np.asarray(loads, dtype=float)})


@pytest.mark.parametrize(
    ("text", "at_three"),
    [
        ("1 - 2 - L", -4),
        ("24/L/2", 4),
        ("-L^2", -9),
        ("2^3^2 + L**-1", 512 + 1 / 3),
        ("(-0.5)*x - -1e1", 8.5),
        ("0.5L² − 2(L + 1)", -3.5),
        ("2 × L · .5", 3),
        ("1.5f1 + x0", 18),
        ("Max(1, L, 2) + min(L, 2)", 5),
        ("clamp(L, 4, 5) + clip(L, 0, 1)", 5),
        ("abs(1 - L) + relu(-L) + neg(1)", 1),
        ("square(L) + cube(L) + inv(2) + pow(L, 0)", 37.5),
        ("1 if L < 3 else 2", 2),
        ("1 if L <= 3 else 2", 1),
        ("1 if L > 3 else 2", 2),
        ("1 + (L if 3 <= L < 9 else 0)", 4),
        ("5, -100 ≤ L ≤ 2; L/2 + 1, 2 < L < 7; 0, elsewhere", 2.5),
        ("7 for L < 3; 8 for L > 3", 7),
    ],
)
def test_notations(text, at_three):
    assert values(parsed(text), [3])[0] == pytest.approx(at_three)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sin(L)", "function 'sin' is not supported"),
        ("__import__('os').getcwd()", "function '__import__' is not supported"),
        ("L.real", "found '.'"),
        ("L[0]", r"found '\['"),
        ("L^0.5", "whole number"),
        ("9^9^9", "whole number"),
        ("1e999 + L", "too large"),
        ("L + 1/0", "divided by zero"),
        ("2*pi", "write it as a number"),
        ("0,5*L", "decimal point"),
        ("1 500 + L", "found '500'"),
        ("1/2L", "found 'L'"),
        ("min(L)", "takes 2 or more"),
        ("(L + 1", r"expected '\)'"),
        ("", "found the end"),
        ("1 if L < 3", "no case holds from 3 to 100"),
        ("1 if 2*L < 3 else 2", "compare the load with a number"),
        ("1/L if L < 3 else 2", "polynomial"),
        ("(" * 10_000 + "L", "nested more than 90"),
        ("-" * 10_000 + "L", "nested more than 90"),
        ("abs(" * 10_000, "nested more than 90"),
        ("L" + "+L" * 10_000, "nested more than 90"),
        ("abs(" * 40 + "L" + ")" * 40, "more than 5,000 nodes"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        parsed(text)


numbers = st.floats(-1e3, 1e3).map(lambda x: round(x, 9) + 0.0) | st.sampled_from(
    [1.0, -1.0, 5 / 9]
)


@st.composite
def tables(draw):
    breaks = sorted(draw(st.sets(st.integers(-99, 99), min_size=1, max_size=3)))
    breaks = [math.nextafter(at, math.inf) if draw(st.booleans()) else at for at in breaks]
    row = st.lists(numbers, min_size=4, max_size=4)
    pieces = range(len(breaks) + 1)
    return Table(breaks, [draw(numbers) for _ in pieces], [draw(row) for _ in pieces])


expressions = st.recursive(
    numbers | st.just(LOAD) | tables(),
    lambda parts: st.builds(Operation, st.sampled_from(list(OPERATORS)), parts, parts),
    max_leaves=8,
)


@settings(max_examples=150)
@given(expressions)
def test_what_is_printed_reads_back_to_the_bit(expression):
    if unbounded_at(expression, RANGE) is None:
        assert np.isfinite(values(expression)).all()
        assert (values(parsed(formula(expression))) == values(expression)).all()


WORDS = "L x 0 1 2.5 1e308 - + * / ^ ( ) , ; min( abs( pow( sin( if else otherwise < <= > ² é"


@settings(max_examples=500)
@given(st.text(max_size=20) | st.lists(st.sampled_from(WORDS.split()), max_size=14).map(" ".join))
def test_any_text_is_read_or_refused(text):
    with contextlib.suppress(InputError):
        assert values(parsed(text)).shape == LOADS.shape


@pytest.mark.parametrize(
    ("text", "pole"),
    [
        ("1/(L - 12.345678)", 12.345678),
        ("min(1, (L - 7)/(L - 7))", 7),
        ("1/square(L + 31.4159)", -31.4159),
        ("1/(L if L > 5 else L + 50)", -50),
        ("1/(L + 101)", None),
        ("1/(L*L + 0.01)", None),
        ("1/(1 if L < 0 else -1)", None),
    ],
)
def test_poles_are_found_between_samples(text, pole):
    assert unbounded_at(parsed(text), RANGE) == (pole and pytest.approx(pole, abs=0.01))
