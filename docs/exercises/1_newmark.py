# %% [markdown]
# # 1. An oscillator, and the accuracy of Newmark's method
#
# **Goal.** Write the time integrator on which all later exercises rest, and find out how short its
# step must be.
#
# ## Theory
#
# A mass m on a spring k, with a dashpot c, moves under a force p(t) according to
#
#     m a + c v + k u = p
#
# where u is the displacement, v the velocity and a the acceleration. Left alone, it swings with the
# circular frequency ω = √(k/m), or the period T = 2π/ω. The damping ratio ξ = c / (2 m ω) says how
# fast the swings die out. An earthquake acts as the force p = −m × the ground's acceleration.
#
# A computer advances the motion in steps of Δt. Newmark's *average acceleration* method takes the
# acceleration during a step as the mean of its values at the start (0) and at the end (1):
#
#     u₁ = u₀ + Δt v₀ + Δt² (a₀ + a₁) / 4
#     v₁ = v₀ + Δt (a₀ + a₁) / 2
#
# Put both into the equation of motion at the end of the step, and a₁ is the only unknown.
#
# If the error falls like Δtⁿ, a method is *of order n*. To test one, we need a case with an exact
# answer. Under a force p₀ that is switched on at t = 0 and then stays, with ω_d = ω √(1 − ξ²):
#
#     u(t) = (p₀/k) [1 − exp(−ξ ω t) (cos ω_d t + (ξ ω / ω_d) sin ω_d t)]

# %% [markdown]
# ## The oscillator
#
# It has a period of 1 s. `library` solves it with upcross, as a model of one node.

# %%
import matplotlib.pyplot as plt
import numpy as np
from checking import check

import fem

mass, omega, force = 1000.0, 2 * np.pi, 400.0  # kg, rad/s, N
stiffness = mass * omega**2  # N/m


def library(dt, steps, ratio, **options):
    """The displacement at t = 0, dt, ..., steps dt under the sudden force."""
    model = fem.Model(damping=fem.Rayleigh(mass=2 * ratio * omega))  # c = 2 ξ ω m
    node = model.node(0, 0, 0)
    model.fix(node, "uy", "uz")
    model.add(fem.Mass(node, mass))
    model.add(fem.Spring(node, stiffness=stiffness, direction="ux"))
    load = fem.NodalLoad(node, force=(force, 0, 0)), np.ones(steps + 1)
    history = fem.transient(model, loads=[load], dt=dt, duration=steps * dt, **options)
    return history[fem.Displacement(node, "ux")]


plt.plot(0.01 * np.arange(501), 1e3 * library(0.01, 500, ratio=0.05))
plt.axhline(1e3 * force / stiffness, color="grey", linestyle="--", label="static, p₀/k")
plt.gca().set(xlabel="Time, s", ylabel="Displacement, mm")
plt.legend()
plt.show()

# %% [markdown]
# ## Task 1: the exact answer
#
# Write the formula for u(t) as a function of an array of times. Why is the first peak almost twice
# the static displacement?


# %% tags=["task"]
def exact(time, ratio):
    return np.nan


# %%
check("exact answer", exact(0.002 * np.arange(1001), 0.2), library(0.002, 1000, 0.2), 1e-4)

# %% [markdown]
# ## Task 2: Newmark's method
#
# Return the displacements at t = 0, Δt, ..., `steps` Δt. The mass starts at rest, but its
# acceleration at t = 0 is not zero.


# %% tags=["task"]
def newmark(dt, steps, ratio):
    return np.nan


# %%
check("Newmark's method", newmark(0.1, 50, 0.05), library(0.1, 50, 0.05), 1e-6)

# %% [markdown]
# ## Task 3: its order
#
# With ξ = 0.05, find the largest error in the first 5 s for 10, 20, 40, 80 and 160 steps a period.
# Plot it against Δt on logarithmic axes. The slope is the order. By what factor does the error fall
# from 80 to 160 steps?

# %% tags=["task"]
factor = np.nan

# %%
coarse, middle, fine = (library(1 / n, 2 * n, 0.05)[:: n // 50] for n in (50, 100, 200))
check("fall of the error", factor, abs(coarse - middle).max() / abs(middle - fine).max(), 0.02)

# %% [markdown]
# ## Task 4: what kind of error is it?
#
# Remove the damping, take 8 steps a period, and plot your solution over the exact one for 10 s. Is
# the amplitude wrong, or the period? Measure the computed period from the times at which u rises
# through p₀/k. By how many per cent is it too long?
#
# Then plot `library(0.125, 80, 0.0, gamma=0.6, beta=0.3025)`, another member of Newmark's family.
# Why would it be an unsafe choice for an earthquake analysis?

# %% tags=["task"]
too_long = np.nan  # in per cent

# %%
# Each step turns the point (u, v/ω) by an angle that is known in closed form.
turn = 2 * np.arctan(omega * 0.125 / 2)
check("stretch of the period", too_long, 100 * (omega * 0.125 / turn - 1), 0.03)
