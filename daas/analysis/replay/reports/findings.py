"""What a report leads with, in sentences."""

from collections.abc import Iterator
from typing import NamedTuple

from daas.analysis.replay.comparison.groups import Comparison
from daas.analysis.replay.summary import Summary

_MISFIT = 0.1  # of the measured energy, by which the model may miss it without a remark


class Finding(NamedTuple):
    headline: str
    details: tuple[str, ...] = ()


def findings_of(summary: Summary) -> Iterator[Finding]:
    """The weightiest first."""
    if not summary.hauls:
        yield Finding("No whole haul was found.")
        return
    total = summary.total
    if summary.comparison:
        yield _compared(summary.comparison)
    yield Finding(_advice(summary), tuple(_certainty(summary)))
    if total.held_runs:
        yield Finding(
            f"{total.held_runs} of {_count(total.runs, 'haul')} "
            f"{'was' if total.held_runs == 1 else 'were'} held up on the way. That cost "
            f"{_energy(total.held_up_kwh, total.net_kwh)}, and is not counted against the driving."
        )
    cost = "" if total.avoidable_cost is None else f", worth {total.avoidable_cost:z,.2f}"
    avoidable = _energy(total.avoidable_kwh, total.net_kwh)
    unexplained = _energy(total.driving_kwh["unexplained"], total.net_kwh)
    caveat = (
        f"Of that, {unexplained} is the meter's reading less the model's, and has no cause yet."
    )
    yield Finding(
        f"Against the ideal optimum, with no margins, {avoidable} was avoidable{cost}.",
        (caveat,) * (summary.certainty.share_measured > 0),
    )


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"


def _percent(share: float, digits: int = 0) -> str:
    return f"{100 * share:z.{digits}f} %"


def _energy(kwh: float, net: float) -> str:
    share = f" ({_percent(kwh / net, 1)})" if net > 0 else ""
    return f"{kwh:z,.{2 if abs(net) < 10 else 1}f} kWh{share}"


def _advice(summary: Summary) -> str:
    total, net = summary.total, summary.total.net_kwh
    took = f"{_count(total.runs, 'haul')} took {net:z,.1f} kWh. In the same running time"
    if summary.certainty.too_fast == total.runs and not total.advice_saving_kwh:
        return f"{took}, no plan can be made, so nothing can be said of a saving."
    if total.advice_saving_kwh <= 0:
        return f"{took}, following the advice would have saved nothing."
    cost = "" if total.advice_saving_cost is None else f", worth {total.advice_saving_cost:z,.2f}"
    saving = _energy(total.advice_saving_kwh, net)
    return f"{took}, following the advice exactly would have saved about {saving}{cost}."


def _certainty(summary: Summary) -> Iterator[str]:
    sure, total = summary.certainty, summary.total
    low, high = sure.advice_saving_low_kwh, sure.advice_saving_high_kwh
    if total.advice_saving_kwh > 0:
        scale, unit = (100 / total.net_kwh, "%") if total.net_kwh > 0 else (1.0, "kWh")
        yield (
            f"Nobody follows it exactly, and no model is exact: expect {low * scale:z.0f} to "
            f"{high * scale:z.0f} {unit}, if the line and train files are right."
        )
    if sure.share_unexplained is None:
        yield "Energy is modelled from the speed and the train file. None was measured."
    else:
        hauls = (
            "all hauls"
            if sure.share_measured == 1
            else f"{_percent(sure.share_measured)} of the hauls"
        )
        misfit = abs(sure.share_unexplained)
        advice = " Calibrate the train." * (misfit > _MISFIT)
        yield f"Energy is measured on {hauls}, and the model is {_percent(misfit)} off it.{advice}"
    yield (
        "The line file has gradients."
        if sure.gradients_known
        else "Gradients are not known, or the line is level. A real slope is mistaken for driving."
    )
    if sure.share_doubtful >= 0.01:
        yield (
            f"For {_percent(sure.share_doubtful)} of the running time the speed is missing or in "
            "doubt. What looks like driving there may be the log's error."
        )
    left_out = f"{_count(sure.left_out, 'movement')} ({_percent(sure.share_left_out)})"
    yield (
        f"Left out: {left_out} that fit no whole haul." if sure.left_out else "No haul is left out."
    )
    if summary.failed:
        yield f"{_count(len(summary.failed), 'log')} could not be read to the end."
    if sure.too_fast:
        yield (
            f"Not judged, wholly or in part: {_count(sure.too_fast, 'haul')} "
            "faster than the train file and the limits allow."
        )


def _compared(comparison: Comparison) -> Finding:
    one, notes = comparison, [f"{note[0].upper()}{note[1:]}." for note in comparison.notes]
    if one.saving_kwh is None:
        return Finding("The trial cannot be compared with the baseline.", tuple(notes))
    in_kwh = one.saving_percent is None
    saving, low, high = (
        getattr(one, f"{name}_{'kwh' if in_kwh else 'percent'}")
        for name in ("saving", "low", "high")
    )
    unit = "kWh a haul" if in_kwh else "%"
    headline = {
        "saving": f"the trial saved {saving:z.1f} {unit}",
        "loss": f"the trial took {-saving:z.1f} {unit} more than the baseline",
        "unclear": f"no saving is shown: the estimate is {saving:z.1f} {unit}",
    }[one.verdict]
    interval = sorted((-low, -high)) if one.verdict == "loss" else (low, high)
    return Finding(
        f"At equal running time, {headline} "
        f"(95 % confidence: {interval[0]:z.1f} to {interval[1]:z.1f} {unit}).",
        (
            f"{one.trial_runs:,} hauls are compared with {one.baseline_runs:,} of the baseline, by "
            f"{one.energy_source} energy. Left out of the comparison: {one.left_out:,}.",
            "The interval allows for chance, not for other changes, such as of season or trains.",
            *notes,
        ),
    )
