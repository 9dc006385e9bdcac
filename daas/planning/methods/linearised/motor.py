"""One induction motor in motion, and the feedback that linearises it exactly.

The stator flux s, the rotor flux r and the stator voltage u are complex: α + jβ. With ω the rotor's
electrical speed, D = Ls·Lr − Lm², a = Rr·Ls/D, b = Rr·Lm/D and κ = Rc/(Rc + Rs),

    s' = κ·(u − Rs·(Lr·s − Lm·r)/D)
    r' = (jω − a)·r + b·s
    u' = w, the control.

Both outputs are parts of one product, z = r̄·s. The torque is the cross product of the fluxes,
T = c·Im z with c = 1.5·p·Lm/D. The flux ψ = |r| has (ψ²)' = 2b·Re z − 2a·ψ².

The control first appears in z'' = z''₀ + κ·r̄·w, where z''₀ is its value for w = 0. So any T'' and
ψ''' can be had: they fix z'', and then w = (z'' − z''₀)/(κ·r̄). That fails only at r = 0.

From Python these functions run uncompiled, on numbers, arrays or symbols.
"""

from typing import Any, NamedTuple

from daas.jit import macro
from daas.model.drives.induction_motor import Motor


class Windings(NamedTuple):
    """The electrical state, or its rate."""

    stator: Any
    rotor: Any
    voltage: Any


class Outputs(NamedTuple):
    """The state of the two chains of integrators: T'' and ψ''' are their inputs."""

    torque: Any
    torque_1: Any  # the first derivative
    flux: Any
    flux_1: Any
    flux_2: Any


@macro
def _determinant(motor: Motor) -> float:
    return motor.stator_inductance * motor.rotor_inductance - motor.mutual_inductance**2


@macro
def _coefficients(motor: Motor) -> tuple[float, float, float, float]:
    """a, b, c and κ."""
    determinant = _determinant(motor)
    return (
        motor.rotor_resistance * motor.stator_inductance / determinant,
        motor.rotor_resistance * motor.mutual_inductance / determinant,
        3 * motor.pole_pairs * motor.mutual_inductance / (2 * determinant),
        1 / (1 + motor.stator_resistance * motor.iron_conductance),
    )


@macro
def winding_currents(motor: Motor, now: Windings) -> tuple[Any, Any]:
    """Of the stator, less what its iron takes, and of the rotor."""
    mutual, scale = motor.mutual_inductance, 1 / _determinant(motor)
    return (
        scale * (motor.rotor_inductance * now.stator - mutual * now.rotor),
        scale * (motor.stator_inductance * now.rotor - mutual * now.stator),
    )


@macro
def winding_rates(motor: Motor, now: Windings, speed: Any, control: Any) -> Windings:
    """The motor's equations. `speed` is that of the shaft."""
    a, b, _, kappa = _coefficients(motor)
    return Windings(
        kappa * (now.voltage - motor.stator_resistance * winding_currents(motor, now)[0]),
        (1j * motor.pole_pairs * speed - a) * now.rotor + b * now.stator,
        control,
    )


@macro
def terminal_current(motor: Motor, now: Windings) -> Any:
    emf = winding_rates(motor, now, 0.0, 0j).stator
    return winding_currents(motor, now)[0] + motor.iron_conductance * emf


@macro
def terminal_power(motor: Motor, now: Windings) -> Any:
    return 1.5 * (now.voltage * terminal_current(motor, now).conjugate()).real


@macro
def torque_of(motor: Motor, now: Windings) -> Any:
    return _coefficients(motor)[2] * (now.rotor.conjugate() * now.stator).imag


@macro
def outputs_of(motor: Motor, now: Windings, speed: Any) -> Outputs:
    a, b, c, _ = _coefficients(motor)
    first = winding_rates(motor, now, speed, 0j)
    z = now.rotor.conjugate() * now.stator
    z_1 = first.rotor.conjugate() * now.stator + now.rotor.conjugate() * first.stator
    flux = abs(now.rotor)
    flux_1 = b * z.real / flux - a * flux
    flux_2 = (b * z_1.real - flux_1**2) / flux - 2 * a * flux_1
    return Outputs(c * z.imag, c * z_1.imag, flux, flux_1, flux_2)


@macro
def linearising_control(
    motor: Motor, now: Windings, speed: Any, speed_1: Any, torque_2: Any, flux_3: Any
) -> Any:
    """The w that gives T'' = `torque_2` and ψ''' = `flux_3`. `speed_1` is the shaft's rate."""
    a, b, c, kappa = _coefficients(motor)
    first = winding_rates(motor, now, speed, 0j)
    second = winding_rates(motor, first, speed, 0j)  # they are linear, but for the speed's change
    rotor_2 = second.rotor + 1j * motor.pole_pairs * speed_1 * now.rotor
    free = (
        rotor_2.conjugate() * now.stator
        + 2 * first.rotor.conjugate() * first.stator
        + now.rotor.conjugate() * second.stator
    )
    _, _, flux, flux_1, flux_2 = outputs_of(motor, now, speed)
    square_2 = 2 * (flux_1**2 + flux * flux_2)  # (ψ²)''
    square_3 = 2 * (3 * flux_1 * flux_2 + flux * flux_3)
    wanted = (square_3 + 2 * a * square_2) / (2 * b) + 1j * torque_2 / c
    return (wanted - free) * now.rotor / (kappa * flux**2)
