import sys

import pytest

from validation import __main__ as runner
from validation.case import Case, near, within
from validation.cases import dynamics


@pytest.mark.parametrize(
    ("case", "status", "verdict"),
    [
        (Case("a", lambda: [within("close", 1.0, 1.01, 0.02)]), 0, "holds"),
        (Case("a", lambda: [within("far", 1.0, 1.03, 0.02)]), 1, "MISS"),
        (Case("a", lambda: [near("unknown", 1.0, float("nan"), 5)]), 1, "MISS"),
        (Case("a", lambda: [1 / 0]), 1, "ZeroDivisionError"),
        (Case("a", lambda files: [1 / 0], needs="files"), 0, "skipped: needs --files"),
    ],
)
def test_the_exit_status_follows_the_verdicts(monkeypatch, capsys, case, status, verdict):
    monkeypatch.setattr(dynamics, "CASES", [case])
    monkeypatch.setattr(sys, "argv", ["validation", "dynamics", "--files", "absent"])
    assert runner.main() == status
    assert verdict in capsys.readouterr().out
