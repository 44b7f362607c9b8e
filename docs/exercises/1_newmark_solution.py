# %% [markdown]
# # 1. An oscillator, and the accuracy of Newmark's method: worked solution
#
# The goal and the theory are in `1_newmark.py`.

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
    damped = omega * np.sqrt(1 - ratio**2)
    swing = np.cos(damped * time) + ratio * omega / damped * np.sin(damped * time)
    return force / stiffness * (1 - np.exp(-ratio * omega * time) * swing)


# %% [markdown]
# The mass starts p₀/k away from its new position of rest, and swings almost as far past it.

# %%
check("exact answer", exact(0.002 * np.arange(1001), 0.2), library(0.002, 1000, 0.2), 1e-4)

# %% [markdown]
# ## Task 2: Newmark's method
#
# Return the displacements at t = 0, Δt, ..., `steps` Δt. The mass starts at rest, but its
# acceleration at t = 0 is not zero.


# %% tags=["task"]
def newmark(dt, steps, ratio):
    dashpot = 2 * ratio * omega * mass
    u, v, a = 0.0, 0.0, force / mass
    displacements = [u]
    for _ in range(steps):
        # First the part that is known from the start of the step, then that of the new a.
        u, v = u + dt * v + dt**2 * a / 4, v + dt * a / 2
        a = (force - dashpot * v - stiffness * u) / (
            mass + dashpot * dt / 2 + stiffness * dt**2 / 4
        )
        u, v = u + dt**2 * a / 4, v + dt * a / 2
        displacements.append(u)
    return np.array(displacements)


# %%
check("Newmark's method", newmark(0.1, 50, 0.05), library(0.1, 50, 0.05), 1e-6)

# %% [markdown]
# ## Task 3: its order
#
# With ξ = 0.05, find the largest error in the first 5 s for 10, 20, 40, 80 and 160 steps a period.
# Plot it against Δt on logarithmic axes. The slope is the order. By what factor does the error fall
# from 80 to 160 steps?

# %% tags=["task"]
counts = np.array([10, 20, 40, 80, 160])
errors = [
    abs(newmark(1 / n, 5 * n, 0.05) - exact(np.arange(5 * n + 1) / n, 0.05)).max() for n in counts
]
factor = errors[-2] / errors[-1]
print(f"Halving the step divides the error by {factor:.2f}.")

plt.loglog(1 / counts, 1e3 * np.array(errors), "o-")
plt.gca().set(xlabel="Time step, s", ylabel="Largest error, mm")
plt.show()

# %% [markdown]
# Half the step gives a quarter of the error: the method is of second order.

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
time = 0.125 * np.arange(81)
swing = newmark(0.125, 80, 0.0) - force / stiffness
before = np.flatnonzero((swing[:-1] < 0) & (swing[1:] >= 0))
rises = time[before] - 0.125 * swing[before] / (swing[before + 1] - swing[before])
too_long = 100 * (np.diff(rises).mean() - 1.0)
print(f"The period is {too_long:.1f} % too long.")

dense = np.linspace(0, 10, 1001)
plt.plot(dense, 1e3 * exact(dense, 0.0), color="lightgrey", label="exact")
plt.plot(time, 1e3 * newmark(0.125, 80, 0.0), ".-", label="average acceleration")
plt.plot(time, 1e3 * library(0.125, 80, 0.0, gamma=0.6, beta=0.3025), ".-", label="γ = 0.6")
plt.gca().set(xlabel="Time, s", ylabel="Displacement, mm", ylim=(-1, 24))
plt.legend(ncols=3, loc="upper center")
plt.show()

# %% [markdown]
# The average acceleration method keeps the amplitude and stretches the period. That stretch is 5 %
# with 8 steps a period and 0.8 % with 20. With γ above 1/2 the method adds damping that the
# structure does not have, so it understates a resonant response.

# %%
# Each step turns the point (u, v/ω) by an angle that is known in closed form.
turn = 2 * np.arctan(omega * 0.125 / 2)
check("stretch of the period", too_long, 100 * (omega * 0.125 / turn - 1), 0.03)
