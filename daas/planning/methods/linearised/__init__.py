"""The full electromechanical model of Dmitrienko and Zakovorotniy, with each drive linearised.

`motor` derives the feedback, `model` and `sway` have the rest of the train, `schedule` turns a plan
into set-points, `control` follows them within the limits of `inverter`, and `ride` integrates it
all. `balance`, `stability` and `report` judge the result.
"""

from daas.model.train import Train
from daas.planning.methods.linearised.model import induction_drive, model_of
from daas.planning.methods.linearised.report import details_of
from daas.planning.methods.linearised.ride import ride
from daas.planning.methods.request import Request, Result
from daas.planning.methods.smooth import best_run, law_details


def plan(request: Request) -> Result:
    """The law of the smooth method, driven on the full model."""
    request.refuse_windows("linearised")
    induction_drive(request.haul.train)
    best, run = best_run(request)
    return on_full_model(Result(best, law_details(run, request.options)), request.haul.train)


def on_full_model(result: Result, whole: Train) -> Result:
    """Any method's plan for a train, with what the full model makes of it."""
    plan, train = result.plan, result.plan.haul.train
    drive = induction_drive(train)
    driven = ride(plan, drive, model_of(train, whole))
    return Result(plan, result.details | details_of(driven, plan, drive))
