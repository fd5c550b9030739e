"""How a result's checks are shown."""

from app.cli.display import show_result, show_warnings
from models.results import Check, Provenance, Result, Span

RESULT = Result(
    engine="var",
    spec={},
    sample=Span(first="2000Q1", last="2026Q3"),
    provenance=Provenance(version="1", data_sha256="", seed=0, simulated=False, libraries={}),
    checks=[
        Check.ok("stable", "It is stable."),
        Check.warning("roots", "A root is large.", "Difference it.", audience="technical"),
        Check.warning("lags", "There are few lags.", "Add some."),
        Check.failed("chains", "The chains disagree.", "Run longer.", audience="technical"),
        Check.warning("gap", "Growth is uncertain.", "Read the band.", audience="board"),
    ],
)


def test_the_boards_checks_come_first_and_the_rest_are_folded(capsys):
    show_result(RESULT)
    assert capsys.readouterr().out.splitlines()[-6:-1] == [
        "warning: Growth is uncertain. Read the band.",
        "warning: There are few lags.",
        "failed: The chains disagree. Run longer.",
        "Technical warnings: roots.",
        "Passed: stable.",
    ]


def test_a_log_gets_every_warning(capsys):
    show_warnings(RESULT)
    assert capsys.readouterr().err.splitlines() == [
        "warning: Growth is uncertain.",
        "warning: There are few lags.",
        "failed: The chains disagree.",
        "warning: A root is large.",
    ]
