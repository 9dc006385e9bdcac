"""Office work: replay, calibration, studies, reports and the benchmark."""
