"""The product's own formulas, run on symbols, against derivatives that SymPy takes."""

import sympy
from sympy import I

from daas.model.drives.induction_motor import Motor
from daas.planning.methods.linearised.motor import (
    Windings,
    linearising_control,
    outputs_of,
    terminal_current,
    winding_currents,
    winding_rates,
)

p, Rs, Rr, Lr, Lm, D, kappa, psi = sympy.symbols("p Rs Rr Lr Lm D kappa psi", positive=True)
STATES = sa, sb, ra, rb, ua, ub = sympy.symbols("s_a s_b r_a r_b u_a u_b", real=True)
speed, speed_1, wa, wb, nu_torque, nu_flux = sympy.symbols("n n1 w_a w_b nu_T nu_psi", real=True)
# Any motor at all. Naming D and κ in place of Ls and Rc keeps every denominator a product.
Ls, G = (D + Lm**2) / Lr, (1 / kappa - 1) / Rs
MOTOR = Motor(p, Rs, Rr, Ls, Lr, Lm, G, 1)


def exact(value):
    if isinstance(value, Vector):
        return value.value
    value = sympy.sympify(value)  # Python's 1j brings in floats
    return value.xreplace({number: sympy.nsimplify(number) for number in value.atoms(sympy.Float)})


class Vector:
    """A SymPy expression with the manners of a Python complex number."""

    def __init__(self, value):
        self.value = sympy.expand(value)

    real = property(lambda self: self.value.subs(I, 0))
    imag = property(lambda self: self.value.coeff(I))

    def conjugate(self):
        return Vector(self.value.subs(I, -I))

    def __abs__(self):
        assert self.value == ra + I * rb
        return psi

    def __add__(self, other):
        return Vector(self.value + exact(other))

    def __sub__(self, other):
        return Vector(self.value - exact(other))

    def __rsub__(self, other):
        return Vector(exact(other) - self.value)

    def __mul__(self, other):
        return Vector(self.value * exact(other))

    def __truediv__(self, other):
        return Vector(self.value / exact(other))

    __radd__, __rmul__ = __add__, __mul__


NOW = Windings(Vector(sa + I * sb), Vector(ra + I * rb), Vector(ua + I * ub))
RATES = winding_rates(MOTOR, NOW, speed, Vector(wa + I * wb))


def derivative(function):
    """By time, along the motor's equations, with ψ = |r| and a shaft that changes speed."""
    rates = [part for rate in RATES for part in (rate.real, rate.imag)]
    pairs = [*zip(STATES, rates, strict=True), (speed, speed_1)]
    pairs.append((psi, (ra * RATES.rotor.real + rb * RATES.rotor.imag) / psi))
    return on_circle(sum(sympy.diff(function, state) * rate for state, rate in pairs))


def on_circle(expression):
    """With ψ² − r_a² for r_b², which leaves one form for each function."""
    terms = sympy.collect(sympy.expand(exact(expression)), rb, evaluate=False)
    powers = {power: sympy.degree(power, rb) for power in terms}
    return sympy.expand(
        sum(terms[k] * (psi**2 - ra**2) ** (n // 2) * rb ** (n % 2) for k, n in powers.items())
    )


def test_the_equations_are_those_of_the_circuit():
    stator, rotor = winding_currents(MOTOR, NOW)
    terminal = terminal_current(MOTOR, NOW)
    laws = (
        Ls * stator + Lm * rotor - NOW.stator,
        Lm * stator + Lr * rotor - NOW.rotor,
        stator + G * RATES.stator - terminal,
        Rs * terminal + RATES.stator - NOW.voltage,
        Rr * rotor + RATES.rotor - I * p * speed * NOW.rotor,
    )
    assert [law.value for law in laws] == [0] * 5
    by_current = 3 * p * (NOW.stator.conjugate() * stator).imag / 2
    assert on_circle(outputs_of(MOTOR, NOW, speed).torque - by_current) == 0


def test_the_feedback_makes_chains_of_two_and_three_integrators():
    outputs = outputs_of(MOTOR, NOW, speed)
    assert on_circle(derivative(outputs.torque) - outputs.torque_1) == 0
    assert on_circle(derivative(outputs.flux) - outputs.flux_1) == 0
    assert on_circle(derivative(outputs.flux_1) - outputs.flux_2) == 0
    control = linearising_control(MOTOR, NOW, speed, speed_1, nu_torque, nu_flux)
    closed = {wa: on_circle(control.real), wb: on_circle(control.imag)}
    assert on_circle(derivative(outputs.torque_1).xreplace(closed)) == nu_torque
    assert on_circle(derivative(outputs.flux_2).xreplace(closed)) == nu_flux


def test_it_is_singular_at_zero_flux_and_nowhere_else():
    outputs = outputs_of(MOTOR, NOW, speed)
    highest = sympy.Matrix([derivative(outputs.torque_1), derivative(outputs.flux_2)])
    (a, b), (c, d) = highest.jacobian([wa, wb]).tolist()
    assert on_circle(a * d - b * c) == -3 * p * Rr * Lm**2 * kappa**2 * psi / (2 * D**2)
