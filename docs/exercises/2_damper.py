# %% [markdown]
# # 2. The damper's loop and its energy
#
# **Goal.** Understand how a friction damper caps a force and takes energy out of a structure.
#
# ## Theory
#
# Push a block on a rough table through a spring. At first only the spring stretches. When its force
# reaches that of friction, the block slides and the force grows no further. A friction damper works
# like this. With the displacement x across it, its force is
#
#     f = α k x + (1 − α) k q
#
# The first term is a soft spring, such as a rubber bearing, that pulls the structure back. In the
# second, q is the stretch of the spring that pushes the block. It changes just as x does, but
# cannot pass ±q_p. So the force depends on the path that x has taken, not only on its present
# value. This memory is called *hysteresis*.
#
# When x goes back and forth between ±X, the force runs round a loop. The loop's area is the energy
# W that friction turns into heat in one cycle. A dashpot that took the same energy at resonance
# would give the *equivalent damping ratio*
#
#     ξ = W / (2π f_max X)
#
# upcross can also round the loop's corners, from a displacement q_y on. Here q_y = q_p.

# %% [markdown]
# ## The damper
#
# `library` moves a damper slowly along a path, and returns its forces.

# %%
import matplotlib.pyplot as plt
import numpy as np
from checking import check

import fem

k, q_p, alpha = 3e7, 0.01, 0.04  # N/m, m, share


def on_a_damper():
    model = fem.Model()
    node = model.node(0, 0, 0)
    model.fix(node, "uy", "uz")
    damper = fem.HystereticDamper(node, stiffness=k, yield_at=q_p, slide_at=q_p, hardening=alpha)
    return model, node, model.add(damper)


def library(path):
    model, node, damper = on_a_damper()
    solution = fem.static(model, fem.Prescribed(node, "ux", 1.0), factors=path)
    return solution[fem.LinkForce(damper, "ux")]


growing = np.linspace(0, 0.06, 300) * np.sin(np.linspace(0, 7 * np.pi, 300))
plt.plot(1e3 * growing, library(growing) / 1e3)
plt.gca().set(xlabel="Displacement, mm", ylabel="Force, kN")
plt.show()

# %% [markdown]
# ## Task 1: the law
#
# Return the force at each displacement of a path that starts from x = q = 0. Before you start, find
# the slopes k and α k in the figure.


# %% tags=["task"]
def forces(path):
    return np.nan


# %%
check("the damper's forces", forces(growing), library(growing), 1e-6)

# %% [markdown]
# ## Task 2: the energy of a cycle
#
# Sketch the loop for an amplitude X above q_p, and derive its area on paper. Does the soft spring
# add to it? The check integrates f dx round the library's loop.


# %% tags=["task"]
def energy(amplitude):
    return np.nan  # in J


# %%
# The first quarter of a cycle only leads to the loop, and is left out.
cycle = 0.05 * np.sin(np.linspace(0, 2.5 * np.pi, 501))
check("energy of a cycle", energy(0.05), np.trapezoid(library(cycle)[100:], cycle[100:]), 0.002)

# %% [markdown]
# ## Task 3: the best amplitude
#
# Plot the equivalent damping ratio for amplitudes from q_p to 0.3 m. At which amplitude is it
# largest? Why does it fall on both sides?

# %% tags=["task"]
best = np.nan  # in m

# %%
check("best amplitude", best, q_p * (1 + alpha**-0.5), 0.03)  # from dξ/dX = 0

# %% [markdown]
# ## Task 4: in an earthquake
#
# The damper now carries 500 t, and the ground shakes at the frequency of the stuck structure. Plot
# the loop of `pull` against `slip`, and the work ∫ f dx against time. How much work has been done
# on the damper by the end?
#
# The check uses the balance of energy: what the ground put in, less what is still in motion.

# %%
model, node, damper = on_a_damper()
model.add(fem.Mass(node, 5e5))
time = np.arange(0, 6, 0.005)
ground = 2.0 * np.sin(np.sqrt(k / 5e5) * time) * np.sin(np.pi * time / 6)  # m/s²
history = fem.transient(model, ground={"x": fem.Record(ground, 0.005)})
slip, pull = history[fem.Displacement(node, "ux")], history[fem.LinkForce(damper, "ux")]

# %% tags=["task"]
work = np.nan  # in J

# %%
check("work on the damper", work, history.energy.input[-1] - history.energy.kinetic[-1], 0.005)
