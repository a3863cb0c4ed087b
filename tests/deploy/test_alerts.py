"""Each rule of deploy/alerts.yml fires on its fault, and none on a healthy server."""

import json
import re

import pytest

from programs import ROOT, succeed

pytestmark = pytest.mark.extras

RULES = ROOT / "deploy" / "alerts.yml"
# A sample a minute, for 90 minutes.
HEALTHY = {
    "up": "1x90", "pursuit_store_up": "1x90", "pursuit_workers": "2x90",
    "pursuit_busy_workers": "2x90", "pursuit_running_jobs": "2x90", "pursuit_queued_jobs": "5x90",
    "pursuit_queued_solves": "0x90", "pursuit_stored_bytes": "10x90",
    "pursuit_stored_limit_bytes": "100x90", "pursuit_rpc_calls_total": "0+100x90",
    'pursuit_solves_total,status="failed"': "0x90",
}
FAULTS = [
    (None, {}),
    ("PursuitDown", {"up": "1x80 0x9"}),
    ("PursuitDown", dict.fromkeys(HEALTHY, "1x80 stale")),
    ("PursuitStoreDown", {"pursuit_store_up": "1x80 0x9"}),
    ("PursuitServerErrors", {'pursuit_rpc_errors_total,code="INTERNAL"': "_x85 1x4"}),
    ("PursuitSolvesFail", {'pursuit_solves_total,status="failed"': "0x80 1x9"}),
    ("PursuitRefusesCalls", {'pursuit_rpc_errors_total,code="RESOURCE_EXHAUSTED"': "0+10x90"}),
    ("PursuitQueueIsLong", {"pursuit_queued_jobs": "50x90"}),
    ("PursuitJobsHeldBack", {"pursuit_running_jobs": "0x90", "pursuit_busy_workers": "0x90"}),
    ("PursuitStoreNearlyFull", {"pursuit_stored_bytes": "95x90"}),
]


def test_every_rule_has_a_fault():
    assert set(re.findall(r"alert: (\w+)", RULES.read_text())) == {a for a, _ in FAULTS if a}


@pytest.mark.parametrize("alert, changes", FAULTS)
def test_a_fault_fires_its_alert_alone(tmp_path, alert, changes):
    series = []
    for key, values in (HEALTHY | changes).items():
        name, _, label = key.partition(",")
        series.append({"series": f'{name}{{job="pursuit",instance="a",{label}}}', "values": values})
    firing = {
        "expr": 'count by (alertname) (ALERTS{alertstate="firing"})', "eval_time": "90m",
        "exp_samples": [{"labels": f'{{alertname="{alert}"}}', "value": 1}] if alert else [],
    }
    (tmp_path / "test.yml").write_text(json.dumps({
        "rule_files": [str(RULES)],
        "tests": [{"interval": "1m", "input_series": series, "promql_expr_test": [firing]}],
    }))
    succeed("promtool", "test", "rules", tmp_path / "test.yml")
