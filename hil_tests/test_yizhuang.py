import json
from bisect import bisect_right


def test_two_processes_run_a_real_haul_on_time_and_within_the_limits(yizhuang_run, request):
    (haul,) = yizhuang_run.result()["hauls"]
    for figure in ("arrival_error_s", "stop_error_m", "net_kwh"):
        request.node.user_properties.append((figure, round(haul[figure], 2)))
    assert abs(haul["arrival_error_s"]) <= 1.0
    assert abs(haul["stop_error_m"]) <= 2.0
    assert haul["overspeed_kmh"] == 0

    starts, limits = zip(
        *json.loads(yizhuang_run.line.read_text())["speed limits"]["values"], strict=True
    )
    advice = [heard.body for heard in yizhuang_run.subscriber.heard("advice")]
    moving = [each for each in advice if each["speed_kmh"] and each["position_m"]]
    assert len(moving) > 8 * haul["time_s"]
    for each in moving:
        assert each["speed_kmh"] <= limits[bisect_right(starts, each["position_m"]) - 1]
    assert {"traction", "coast", "brake"} <= {each["mode"] for each in moving}
    assert yizhuang_run.subscriber.heard("plan")
    assert set(bytes(yizhuang_run.cable.heard).split()) == {b"C", b"S6", b"L"}  # listen only
