# %% [markdown]
# # 6. FORM, SORM and design by sensitivities: worked solution
#
# The goal and the theory are in `6_form.py`.

# %% [markdown]
# ## A beam
#
# A steel beam yields when the moment reaches its strength times its section modulus. The moment is
# that of a load on a span of 6 m. For now, the strength and the load are normal.

# %%
import matplotlib.pyplot as plt
import numpy as np
from checking import check
from scipy import stats

import stochastic
from stochastic import reliability


def bending(strength, modulus, load):
    return strength * modulus - load * 6.0**2 / 8  # N m


def beam(strength, modulus, load):
    return reliability.Problem(bending, {"strength": strength, "modulus": modulus, "load": load})


strength = stochastic.normal(400e6, 30e6)  # Pa, by mean and standard deviation
load = stochastic.normal(40e3, 8e3)  # N/m

# %% [markdown]
# ## Task 1: a plane
#
# With a modulus of exactly 8e-4 m³, g is a sum of normal variables, and so is normal too. Find its
# mean and standard deviation by hand, then β and P. `stats.norm.cdf` is Φ.

# %% tags=["task"]
beta_plane = (400e6 * 8e-4 - 4.5 * 40e3) / np.hypot(30e6 * 8e-4, 4.5 * 8e3)
print(f"Plane: β = {beta_plane:.3f}, P = {stats.norm.cdf(-beta_plane):.2e}")

# %%
check("β of the plane", beta_plane, reliability.form(beam(strength, 8e-4, load)).beta, 1e-3)

# %% [markdown]
# ## Task 2: search for the design point
#
# Corrosion makes the modulus uncertain: normal, with the mean 8e-4 m³ and the deviation 8e-5 m³.
# Now g is curved. Program the iteration for u = (strength, modulus, load), and return u*. The
# squares of u*/β add up to one, and show each variable's share in the risk. Which has the largest?

# %% tags=["task"]
means, deviations = np.array([400e6, 8e-4, 40e3]), np.array([30e6, 8e-5, 8e3])


def search(means):
    """The design point, and the gradient of g with respect to u there."""
    u = np.zeros(3)
    for _ in range(20):
        x = means + deviations * u
        gradient = deviations * np.array([x[1], x[0], -4.5])
        u = gradient * (gradient @ u - bending(*x)) / (gradient @ gradient)
    return u, gradient


design_point, gradient = search(means)
beta = np.linalg.norm(design_point)
print(f"Curved: β = {beta:.3f}, shares {np.round((design_point / beta) ** 2, 2)}")

# %% [markdown]
# The load has the largest share, but the modulus is not far behind, and it has cost much of β.

# %%
corroded = beam(strength, stochastic.normal(8e-4, 8e-5), load)
check("design point", design_point, reliability.form(corroded).points[0].u, 2e-3)

# %% [markdown]
# ## Task 3: design
#
# The target is β = 3.8. Find dβ/dτ for the mean modulus, whose deviation stays 8e-5 m³. Then reach
# the target by Newton's method: τ ← τ + (3.8 − β) / (dβ/dτ), with a new search after each step.
#
# Afterwards try `reliability.sensitivities(corroded)` and `reliability.design`, which do the same.


# %% tags=["task"]
def beta_and_slope(modulus):
    u, gradient = search(np.array([400e6, modulus, 40e3]))
    # ∂g/∂τ is the strength at the design point.
    return np.linalg.norm(u), (400e6 + 30e6 * u[0]) / np.linalg.norm(gradient)


required = 8e-4
_, slope = beta_and_slope(required)
for _ in range(3):
    reached, rate = beta_and_slope(required)
    print(f"modulus {required:.4e} m³: β = {reached:.3f}")
    required += (3.8 - reached) / rate

# %% [markdown]
# β is almost linear in the modulus, so one step nearly does it.

# %%
weaker, stronger = (
    reliability.form(beam(strength, stochastic.normal(mean, 8e-5), load)).beta
    for mean in (7.9e-4, 8.1e-4)
)
check("dβ/dτ", slope, (stronger - weaker) / 2e-5, 0.005)
check(
    "required modulus",
    required,
    reliability.design(corroded, "modulus.mean", beta=3.8).value,
    0.002,
)

# %% [markdown]
# ## Task 4: when the plane is not enough
#
# Take g = 3 − u₁ − κ u₂² / 2, a parabola whose curvature at its tip is κ. For κ = −0.4, plot g = 0
# with the tangent plane and a cloud of standard normal points. Is FORM too high or too low? Apply
# Breitung's formula. What happens to it as κ nears +1/3, and why?
#
# The check samples the true probability. Breitung's formula is an approximation, and gets 5 %.

# %% tags=["task"]
by_form = stats.norm.cdf(-3)
by_breitung = by_form / np.sqrt(1 - 3 * -0.4)
print(f"FORM {by_form:.2e}, Breitung {by_breitung:.2e}")

u2 = np.linspace(-4, 4, 100)
plt.plot(*np.random.default_rng(1).standard_normal((2, 20_000)), ".", color="grey", markersize=1)
plt.plot(3 + 0.2 * u2**2, u2, label="g = 0, with failure to its right")
plt.axvline(3, color="red", linestyle="--", label="FORM's plane")
plt.gca().set(xlabel="u₁", ylabel="u₂", aspect="equal", ylim=(-4, 5.5))
plt.legend(loc="upper left")
plt.show()

# %% [markdown]
# The parabola bends away from the origin. FORM counts the safe region between it and the plane as
# failure, and is too high by half. At κ = 1/β the surface hugs the circle of radius β: a whole arc
# is about as near as the tip, and the formula divides by zero. Then only sampling helps.

# %%
unit = stochastic.normal(0, 1)
parabola = reliability.Problem(lambda u1, u2: 3 - u1 + 0.2 * u2**2, {"u1": unit, "u2": unit})
sampled = reliability.simulate(parabola, "importance", samples=400_000, seed=1)
check("Breitung's probability", by_breitung, sampled.probability, 0.05)
