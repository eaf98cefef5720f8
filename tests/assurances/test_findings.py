"""Checks give records, and no decision hangs on the words that are made from them."""

import copy
import pickle

import pytest

import symdispatch as sd
from support import paper_equations
from symdispatch.base import findings
from symdispatch.base.findings import Finding, Kind
from symdispatch.runtime.method import AGAINST_TABLE, Method, Scope, stored_scope
from symdispatch.views.report.verdict import failures_of, verdict_on


def test_a_finding_has_a_kind_a_value_and_a_limit():
    found = {x.kind: x for x in sd.validate(paper_equations(intercept=-1080), [2300]).findings}
    assert found[Kind.BALANCE][1:4] == (pytest.approx(10 / 3), pytest.approx(3200e-9), "kW")
    assert Finding(Kind.COST_GAP, float("nan"), 1).failed
    assert not Finding(Kind.COST_GAP, 1, 1).failed


@pytest.mark.parametrize("kind", Kind)
def test_every_kind_has_a_sentence(kind):
    assert "12.3" in Finding(kind, 12.34, 1, "{MW}").sentence()


def test_the_verdict_does_not_read_the_sentences(monkeypatch):
    reworded = {kind: kind.name + " {value}" for kind in Kind}
    monkeypatch.setattr(findings, "_SENTENCES", reworded)
    wrong = sd.certify(paper_equations(intercept=-1080).replace(max_gap=1e-9))
    validation = sd.validate(wrong, [2300])
    text = verdict_on(validation, failures_of(validation)).text
    assert text.count("BALANCE") == text.count("COST_GAP") == 1 and text.endswith(" %.")


@pytest.mark.parametrize(
    ("scope", "text"),
    [
        (Scope("by hand"), "by hand"),
        (Scope(AGAINST_TABLE, follows_table=True), AGAINST_TABLE),
        (
            Scope("a bound", False, "1 to 2 MW", (("lines", "full: 4-5"), ("range", "short"))),
            "a bound, leaving out the loads 1 to 2 MW | lines: full: 4-5 | range: short",
        ),
    ],
)
def test_a_scope_is_stored_as_the_text_of_the_first_release(scope, text):
    method = Method(scope)
    assert method == text and stored_scope(text) == scope
    assert copy.deepcopy(method).scope == pickle.loads(pickle.dumps(method)).scope == scope
