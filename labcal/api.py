"""All that the terminal and the window take from the core. `labcal` exports the public part."""

from labcal.access.interrupts import signals_stop
from labcal.access.latch import asked_at, requested_with
from labcal.access.simulations import serving
from labcal.access.stopping import make_safe
from labcal.analysis.batch import cluster, processes, runs_in
from labcal.analysis.budget_file import evaluate_budget
from labcal.analysis.draft import draft_manifest
from labcal.analysis.file_fit import fit_file
from labcal.analysis.importer import how_it_was_read, import_run
from labcal.analysis.inspection import inspect_file
from labcal.analysis.revising import list_revisions
from labcal.bench.clock import Control, RealTime
from labcal.catalogue.loading import load_bench, load_recipe
from labcal.catalogue.plugins import method as find_method
from labcal.catalogue.plugins import methods
from labcal.gravity.adjustment import adjust_gravimeters, read_observations
from labcal.gravity.reduction import local_gravity
from labcal.intercomparison.submissions import compare
from labcal.measuring.examples import demonstrate, write_example
from labcal.measuring.following import log_lines, stored_ending
from labcal.measuring.planning import Plan
from labcal.measuring.queue import Outcome, account
from labcal.measuring.queue_file import has_begun, is_queue
from labcal.measuring.requests import is_being_measured, send_request
from labcal.measuring.resuming import close
from labcal.measuring.starting import (
    check,
    check_connected,
    identify,
    resume,
    resume_queue,
    run,
    run_queue,
)
from labcal.model.event import Event
from labcal.model.paperwork import Conformity, Particulars
from labcal.model.point import Point
from labcal.model.presentation import Column, Panel, Plot, Series
from labcal.model.recipe import MethodSettings, Recipe, Sensor
from labcal.model.result import Result
from labcal.model.truth import Truth
from labcal.model.value import Value
from labcal.readers.layout import StatedLayout
from labcal.readers.text import read_toml
from labcal.records import (
    PASSWORD_VARIABLE,
    add_job,
    certificates,
    issue,
    list_jobs,
    profile_for,
    registered_history,
    remove_job,
    revise,
    save_customer,
    save_model,
    save_sensor,
    search,
    sensor_runs,
    sensors,
    status_of_issued,
    take_in,
    withdraw,
)
from labcal.register import daily_check
from labcal.register.issued import is_issued, refuse_inside_issued
from labcal.register.workspace import find_workspace
from labcal.reports.budget_tables import (
    ShownBudget,
    assumed_text,
    budget_table,
    budgets_of,
    dof_text,
    in_unit,
)
from labcal.reports.comparison import discrepancy_table, reference_table, write_comparison
from labcal.reports.duration import duration
from labcal.reports.gravity import adjustment_tables, correction_table
from labcal.reports.grid import Grid
from labcal.reports.history_layout import (
    History,
    Trend,
    history_title,
    run_table,
    trend_of,
    trend_tables,
)
from labcal.reports.laboratory import (
    PROFILE_NAME,
    Laboratory,
    example_laboratory,
    example_profile,
    find_laboratory,
    read_laboratory,
)
from labcal.reports.layout import Layout, flag_lines, lay_out, title
from labcal.reports.pictures import save_bias_plot, save_control_chart, save_history_plot, save_plot
from labcal.reports.plan_table import plan_table
from labcal.reports.preview import Preview
from labcal.reports.result_plot import result_plot
from labcal.reports.scales import Scale
from labcal.settings import Settings, is_bench_only, types_in, unit_of, validate
from labcal.signals.channels import FitSettings
from labcal.store.durable import overwrite, unused_name
from labcal.store.run import journal_path, run_path
from labcal.stored_runs import (
    ListedRecord,
    analyse,
    analyse_all,
    as_certified,
    history,
    list_records,
    open_run,
    preview,
    recipe_of,
    report,
    verify,
)
from labcal.uncertainty.budget import Budget
from labcal.uncertainty.monte_carlo import check_by_trials
from labcal.uncertainty.rounding import round_up, to_match
from labcal.units import FRACTION, in_key, pretty
from labcal.workers import end_with_parent

__all__ = [
    "FRACTION",
    "PASSWORD_VARIABLE",
    "PROFILE_NAME",
    "Budget",
    "Column",
    "Conformity",
    "Control",
    "Event",
    "FitSettings",
    "Grid",
    "History",
    "Laboratory",
    "Layout",
    "ListedRecord",
    "MethodSettings",
    "Outcome",
    "Panel",
    "Particulars",
    "Plan",
    "Plot",
    "Point",
    "Preview",
    "RealTime",
    "Recipe",
    "Result",
    "Scale",
    "Sensor",
    "Series",
    "Settings",
    "ShownBudget",
    "StatedLayout",
    "Trend",
    "Truth",
    "Value",
    "account",
    "add_job",
    "adjust_gravimeters",
    "adjustment_tables",
    "analyse",
    "analyse_all",
    "as_certified",
    "asked_at",
    "assumed_text",
    "budget_table",
    "budgets_of",
    "certificates",
    "check",
    "check_by_trials",
    "check_connected",
    "close",
    "cluster",
    "compare",
    "correction_table",
    "daily_check",
    "demonstrate",
    "discrepancy_table",
    "dof_text",
    "draft_manifest",
    "duration",
    "end_with_parent",
    "evaluate_budget",
    "example_laboratory",
    "example_profile",
    "find_laboratory",
    "find_method",
    "find_workspace",
    "fit_file",
    "flag_lines",
    "has_begun",
    "history",
    "history_title",
    "how_it_was_read",
    "identify",
    "import_run",
    "in_key",
    "in_unit",
    "inspect_file",
    "is_being_measured",
    "is_bench_only",
    "is_issued",
    "is_queue",
    "issue",
    "journal_path",
    "lay_out",
    "list_jobs",
    "list_records",
    "list_revisions",
    "load_bench",
    "load_recipe",
    "local_gravity",
    "log_lines",
    "make_safe",
    "methods",
    "open_run",
    "overwrite",
    "plan_table",
    "pretty",
    "preview",
    "processes",
    "profile_for",
    "read_laboratory",
    "read_observations",
    "read_toml",
    "recipe_of",
    "reference_table",
    "refuse_inside_issued",
    "registered_history",
    "remove_job",
    "report",
    "requested_with",
    "result_plot",
    "resume",
    "resume_queue",
    "revise",
    "round_up",
    "run",
    "run_path",
    "run_queue",
    "run_table",
    "runs_in",
    "save_bias_plot",
    "save_control_chart",
    "save_customer",
    "save_history_plot",
    "save_model",
    "save_plot",
    "save_sensor",
    "search",
    "send_request",
    "sensor_runs",
    "sensors",
    "serving",
    "signals_stop",
    "status_of_issued",
    "stored_ending",
    "take_in",
    "title",
    "to_match",
    "trend_of",
    "trend_tables",
    "types_in",
    "unit_of",
    "unused_name",
    "validate",
    "verify",
    "withdraw",
    "write_comparison",
    "write_example",
]
