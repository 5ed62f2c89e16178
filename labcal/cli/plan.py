"""A plan on the terminal."""

from labcal.api import Plan, duration, plan_table
from labcal.cli.options import tell
from labcal.cli.tables import print_grid


def show_plan(plan: Plan) -> None:
    if plan["records"]:  # a refused recipe has none
        _show_points(plan)
    for remark in plan["remarks"]:
        print(remark)
    for warning in plan["warnings"]:
        tell(f"Warning: {warning}")


def _show_points(plan: Plan) -> None:
    rows = plan["points"]
    print_grid(plan_table(plan["method"], rows))
    print(
        f"{len(rows)} {'point' if len(rows) == 1 else 'points'}; {plan['records']} records with "
        "set-up; about "
        f"{duration(plan['duration_s'])}; {plan['disk_bytes'] / 1e6:.1f} MB."
    )
