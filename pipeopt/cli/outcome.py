"""A finished study on standard output: the algorithms compared, the shortlist, the next step."""

import math
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from pipeopt.brief.objectives import MEASURES, price_measure
from pipeopt.cli.console import show, show_cautions, show_footnote, show_table, stacked
from pipeopt.cli.progress import money
from pipeopt.runs import folder as names
from pipeopt.runs.comparison import cost_at_equal_reliability
from pipeopt.runs.folder import RunFolder
from pipeopt.runs.shortlist import reliability_measure, role_label
from pipeopt.runs.state import STARTS
from pipeopt.wording import IGD_PLUS, PROVED, command_line, counted, figure

_ABSENT = "-"
#: What a narrow screen loses first. The outage supply is never shown without the cutting pipes.
_SPARE_TESTS = ("Critical\npipe", "Demand\ngrowth", "Outage\nsupply")


def show_outcome(run: RunFolder) -> None:
    _show_shortlist(run)
    if run.manifest.search and run.manifest.search.proved:
        show(f"\n{PROVED}", "bold green")
    show_cautions(run.cautions)
    if len(run.objectives) == 1:
        _show_bests(run)
    else:
        _show_comparison(run)
        show_equal_reliability(run)
    _show_files(run)


def _show_bests(run: RunFolder) -> None:
    name, fronts = run.objectives[0], {**run.compared, "final": run.front}
    bests = pd.Series([front[name].max() for front in fronts.values()])
    cells = _cells(bests, money if name == "cost" else _style_for(run.front[name]))
    show_table(
        "The best of each algorithm", {"Algorithm": list(fronts), _label(run, name): cells}, ()
    )


def _show_comparison(run: RunFolder) -> None:
    table, search, runs = run.comparison, run.manifest.search, run.manifest.settings.runs
    columns = {
        "Algorithm": [str(name) for name in table["algorithm"]],
        "Hypervolume": _cells(table["hypervolume"], "{:.4f}".format),
    }
    if has_starts := STARTS in columns["Algorithm"]:
        columns["Gain"] = _cells(table["gain"], "{:+.4f}".format)
    if runs > 1:
        columns["IQR"] = _cells(table["hypervolume_iqr"], "{:.4f}".format)
        columns["Rank\nsum"] = list(table["rank_sum"].fillna(""))
    columns |= {
        "IGD+": _cells(table["igd_plus"], "{:.4f}".format),
        "Designs": _cells(table["designs"], "{:,}".format),
        "On merged\nfront": _cells(table["on_merged_front"], "{:,}".format),
        "Cheapest": _cells(table["cheapest"], money),
        "Seconds": _cells(table["seconds"], "{:,.1f}".format),
    }
    if run.manifest.settings.time:
        columns["Evaluations"] = _cells(table["evaluations"], "{:,}".format)
    title = "The algorithms compared" + (f": medians of {runs} runs" if runs > 1 else "")
    show_table(title, columns, spare=("On merged\nfront", "IGD+", "Designs", "Seconds"))
    note = "Hypervolume is a share of the final front's."
    note += " Gain is what each added to the starts, which all were given." * has_starts
    note += f" {IGD_PLUS}"
    if runs > 1:
        note += ' Rank sum: "-" is worse than the best at the 5% level, and "=" may be chance.'
    if search and (refinement := search.refinement):
        note += (
            f" Merged, the algorithms reach {search.merged_hypervolume:.4f}; refinement added "
            f"{counted(refinement.designs, 'design')} in {refinement.seconds:,.1f} s."
        )
    show_footnote(note)


def show_equal_reliability(run: RunFolder) -> None:
    fronts = {**run.compared, "final front": run.front}
    costs = cost_at_equal_reliability(fronts, run.objectives, run.manifest.levels)
    measure = reliability_measure(run.objectives)
    columns = {"Algorithm": list(costs.columns)}
    columns |= {f"{level:,.10g}": _cells(row, money) for level, row in costs.iterrows()}
    bound = "at least" if MEASURES[measure].maximise else "at most"
    label = _label(run, measure)
    price = _label(run, price_measure(run.objectives))
    title = f"{price} at equal reliability: {label[0].lower()}{label[1:]} of {bound}"
    show_table(title, columns, spare=() if run.manifest.levels else list(columns)[2::2])


def _show_shortlist(run: RunFolder) -> None:
    shortlist = run.shortlist
    columns = {"Design": list(shortlist["design"])}
    for name in dict.fromkeys([price_measure(run.objectives), *run.objectives]):
        heading = _label(run, name).replace("-head", " head").replace("Minimum", "Min.")
        style = money if name == "cost" else _style_for(shortlist[name])
        columns[stacked(heading)] = _cells(shortlist[name], style)
    tests = {
        "Outage\nsupply": _cells(shortlist["outage_supply"], "{:.0%}".format),
        "Critical\npipe": [pipe or _ABSENT for pipe in shortlist["critical_pipe"].fillna("")],
        "Cutting\npipes": _cells(shortlist["cutting_pipes"], "{:,.0f}".format),
        "Demand\ngrowth": _cells(shortlist["demand_growth"], "{:.0%}".format),
    }
    if "outage_supply" in run.objectives:
        del tests["Outage\nsupply"]
    columns |= {**tests, "": [role_label(role).replace(", ", ",\n") for role in shortlist["role"]]}
    title = f"Shortlist: {len(shortlist)} of {counted(len(run.front), 'design')}, checked by EPANET"
    show_table(title, columns, spare=[name for name in _SPARE_TESTS if name in tests])
    units, lowest = run.manifest.units, shortlist["min_pressure"].min()
    show_footnote(
        f"Among these, the lowest pressure is {figure(lowest)} {units['pressure']} at a checked "
        f"junction and {figure(shortlist['min_pressure_anywhere'].min())} anywhere, and the most "
        f"unmet demand is {figure(shortlist['unmet_demand'].max())} {units['flow']}."
    )
    show_footnote(
        "Outage supply: the share of demand still delivered with the critical pipe closed"
        f"{'' if run.manifest.outages_complete else ' (only the busiest pipes were tried)'}. "
        "It leaves out the cutting pipes, whose loss cuts part of the network off altogether. "
        "Demand growth: how far demand can rise before a limit breaks."
    )


def _show_files(run: RunFolder) -> None:
    show("")
    show(f"Results are in {run.path}", "bold")
    for name, content in (
        (names.REPORT, "open it in a browser to explore the designs"),
        (names.PLOT, "the trade-off as a picture"),
        (names.FRONT, f"every design; also {names.SHORTLIST} and {names.COMPARISON}"),
    ):
        show(f"  {name:<12} {content}")
    choice = "--knee" if len(run.objectives) > 1 else "--cheapest"
    show("Next, take a design back to EPANET:", "bold")
    show(f"  {command_line('pick', run.path, choice, '--export', 'design.inp')}", "cyan")


def _label(run: RunFolder, measure: str) -> str:
    unit = run.manifest.measure_units[measure]
    return MEASURES[measure].label + (f" ({unit})" if unit else "")


def _style_for(values: pd.Series) -> Callable[[float], str]:
    """Enough decimals for four significant digits in the largest value; none for counts."""
    largest = np.abs(values).max()
    whole = (values % 1 == 0).all()
    decimals = 0 if whole else max(3 - math.floor(math.log10(largest)), 0)
    return f"{{:,.{decimals}f}}".format


def _cells(values: Iterable[float], style: Callable[[float], str]) -> list[str]:
    return [_ABSENT if pd.isna(value) else style(value) for value in values]
