"""Criterion Q of Donchenko, Sulim, Siora, Khozya and Melnik: a run's score; lower is better."""

PUNCTUALITY = 1000.0  # a₁
ECONOMY = 1.0  # a₂


def criterion_q(
    length: float, time: float, schedule: float, from_line: float, from_store: float
) -> float:
    """L·(a₁·((t − T)/T)² + a₂·A_line/A_total), with L in metres. The energies share any unit."""
    total = from_line + from_store
    share = from_line / total if total > 0 else 0.0
    return length * (PUNCTUALITY * ((time - schedule) / schedule) ** 2 + ECONOMY * share)
