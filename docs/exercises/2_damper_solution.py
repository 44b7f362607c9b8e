# %% [markdown]
# # 2. The damper's loop and its energy: worked solution
#
# The goal and the theory are in `2_damper.py`.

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
    q, found = 0.0, []
    for x, change in zip(path, np.diff(path, prepend=0.0), strict=True):
        q = np.clip(q + change, -q_p, q_p)
        found.append(alpha * k * x + (1 - alpha) * k * q)
    return np.array(found)


# %%
check("the damper's forces", forces(growing), library(growing), 1e-6)

# %% [markdown]
# ## Task 2: the energy of a cycle
#
# Sketch the loop for an amplitude X above q_p, and derive its area on paper. Does the soft spring
# add to it? The check integrates f dx round the library's loop.


# %% tags=["task"]
def energy(amplitude):
    return 4 * (1 - alpha) * k * q_p * (amplitude - q_p)


print(f"A cycle of 50 mm takes {energy(0.05) / 1e3:.1f} kJ.")

# %% [markdown]
# The soft spring gives back all that it stores. The block slides twice a cycle, by 2 (X − q_p) each
# time, against the friction force (1 − α) k q_p.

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
amplitudes = np.linspace(q_p, 0.3, 1000)
peak_forces = alpha * k * amplitudes + (1 - alpha) * k * q_p
ratios = energy(amplitudes) / (2 * np.pi * peak_forces * amplitudes)
best = amplitudes[ratios.argmax()]
print(f"The damping ratio peaks at {ratios.max():.3f}, for an amplitude of {best:.3f} m.")

plt.plot(1e3 * amplitudes, ratios)
plt.gca().set(xlabel="Amplitude, mm", ylabel="Equivalent damping ratio")
plt.show()

# %% [markdown]
# At small amplitudes the damper hardly slides. At large ones its energy grows like X, but that of
# the soft spring like X². So no single damping ratio can stand for the damper: a rare, strong
# earthquake meets less damping than a moderate one. That is why upcross integrates the real law.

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
so_far = np.cumsum((pull[1:] + pull[:-1]) / 2 * np.diff(slip))
work = so_far[-1]
print(f"The damper took {work / 1e3:.0f} kJ, with forces up to {abs(pull).max() / 1e3:.0f} kN.")

_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
left.plot(1e3 * slip, pull / 1e3)
left.set(xlabel="Displacement, mm", ylabel="Force, kN")
right.plot(history.time[1:], so_far / 1e3)
right.set(xlabel="Time, s", ylabel="Work, kJ")
plt.show()

# %% [markdown]
# Even at resonance the force stays near the friction force of 288 kN, and the price is the slip.
# The small dips in the work are elastic energy that the damper gives back.

# %%
check("work on the damper", work, history.energy.input[-1] - history.energy.kinetic[-1], 0.005)
