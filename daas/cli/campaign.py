"""`daas simulate --campaign`: runs it, and prints its figures."""

from pathlib import Path

from daas.analysis.campaign.running import save_failure, try_all
from daas.analysis.campaign.summary import Figures, summarise
from daas.analysis.campaign.trial import RailwayResult, Trial
from daas.cli.output import console, print_json, print_table, progress
from daas.errors import BadInputError
from daas.simulation.closed_loop import DriverName

_ADVISED = (DriverName.IDEAL, DriverName.HUMAN, DriverName.CASUAL)
_MOST_LISTED = 20


def run_campaign(
    railways: int,
    driver: DriverName,
    runs: int,
    seed: int,
    cluster: str | None,
    folder: Path | None,
    json: bool,
) -> None:
    if driver not in _ADVISED:
        raise BadInputError(f"--driver {driver} has no advice to judge; use {', '.join(_ADVISED)}")
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
    trials = [Trial(number, driver, runs) for number in range(seed, seed + railways)]
    with progress("Simulating railways", railways) as advance:

        def finished(result: RailwayResult) -> None:
            if folder:
                save_failure(result, folder)
            advance()

        results = try_all(trials, cluster, finished)
    by_kind = summarise(results)
    if json:
        print_json({"summary": by_kind, "railways": results})
        return
    columns = ["Railways", "Count", "Hauls", "Median share", "Under 40 %", "Worse than cruise"]
    columns += ["Within 2 s", "With position", "On speed alone"]
    print_table(
        f"Simulated, {driver} driver: the share of the possible saving, at equal running time",
        [*columns, "Changes a minute", "Over a limit"],
        [[kind, *_row(figures)] for kind, figures in by_kind.items()],
    )
    failed = [result for result in results if result.failure]
    for result in failed[:_MOST_LISTED]:
        console().print(f"{result.kind}-{result.seed}: {result.failure}")
    if failed:
        where = f"Their files are in {folder}." if folder else "--save-failures keeps their files."
        console().print(f"Railways that failed: {len(failed)}. {where}")


def _row(figures: Figures) -> list[str]:
    def share(value: float | None) -> str:
        return "" if value is None else f"{100 * value:.0f} %"

    return [
        str(figures.railways),
        str(figures.hauls),
        share(figures.median_saving_share),
        share(figures.share_under_40_percent),
        str(figures.worse_than_cruise),
        share(figures.share_within_2_s),
        share(figures.located_share_within_2_s),
        share(figures.speed_alone_share_within_2_s),
        f"{figures.changes_per_minute or 0.0:.1f}",
        str(figures.hauls_over_a_limit),
    ]
