# %% [markdown]
# # 6. FORM, SORM and design by sensitivities
#
# **Goal.** Find a small probability of failure without sampling, and size a member for a target.
#
# ## Theory
#
# Time plays no part here. A *limit state* g is a function of random variables that is negative at
# failure, such as resistance minus load. Write each variable in terms of a standard normal one, u.
# For a normal variable that is x = mean + deviation × u.
#
# The density of u falls with the distance from the origin, alike in all directions. So the
# likeliest way to fail is the point u* of g = 0 that lies nearest to the origin: the *design
# point*. Its distance β is the *reliability index*. The first-order reliability method, FORM,
# replaces the surface g = 0 by its tangent plane there. With the standard normal distribution
# function Φ,
#
#     P ≈ Φ(−β)
#
# To find u*, start at u = 0 and go, again and again, to the nearest point of the plane that
# approximates g at the present point:
#
#     u ← ∇g (∇g · u − g) / |∇g|²
#
# The second-order method, SORM, also heeds the surface's curvature κ at u*, which is positive if
# it bends towards the origin. For two variables, Breitung's formula is
#
#     P ≈ Φ(−β) / √(1 − β κ)
#
# The design point also tells how β changes with any parameter τ of the limit state:
#
#     dβ/dτ = (∂g/∂τ) / |∇g|    at u*

# %% [markdown]
# ## A beam
#
# A steel beam yields when the moment reaches its strength times its section modulus. The moment is
# that of a load on a span of 6 m. For now, the strength and the load are normal.

# %%
import matplotlib.pyplot as plt  # noqa: F401
import numpy as np
from checking import check
from scipy import stats  # noqa: F401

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
beta_plane = np.nan

# %%
check("β of the plane", beta_plane, reliability.form(beam(strength, 8e-4, load)).beta, 1e-3)

# %% [markdown]
# ## Task 2: search for the design point
#
# Corrosion makes the modulus uncertain: normal, with the mean 8e-4 m³ and the deviation 8e-5 m³.
# Now g is curved. Program the iteration for u = (strength, modulus, load), and return u*. The
# squares of u*/β add up to one, and show each variable's share in the risk. Which has the largest?

# %% tags=["task"]
design_point = np.full(3, np.nan)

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
slope = np.nan  # per m³, at the mean of 8e-4 m³
required = np.nan  # in m³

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
by_breitung = np.nan

# %%
unit = stochastic.normal(0, 1)
parabola = reliability.Problem(lambda u1, u2: 3 - u1 + 0.2 * u2**2, {"u1": unit, "u2": unit})
sampled = reliability.simulate(parabola, "importance", samples=400_000, seed=1)
check("Breitung's probability", by_breitung, sampled.probability, 0.05)
