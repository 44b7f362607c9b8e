# %% [markdown]
# # 3. From a spectrum to ground motions: worked solution
#
# The goal and the theory are in `3_motions.py`.

# %% [markdown]
# ## The spectrum
#
# This is the ground under the railway bridge: a layer of soil that resonates near 7 rad/s.

# %%
import matplotlib.pyplot as plt
import numpy as np
from checking import check

import fem
import stochastic

spectrum = stochastic.KanaiTajimi(intensity=0.033, omega=7.0, damping=0.5, high_pass=3.0)
width = 2 * np.pi / 5  # Δω in rad/s, so the sum repeats after 5 s
omega = width * np.arange(1, 51)
time = np.arange(0, 5, 0.01)
rng = np.random.default_rng(1)

plt.bar(omega, spectrum(omega), 0.9 * width)
plt.gca().set(xlabel="Circular frequency, rad/s", ylabel="Spectral density, m²/s³")
plt.show()

# %% [markdown]
# ## Task 1: the variance
#
# Find the bands' standard deviations σ_k, and from them that of the ground's acceleration. The
# check measures it on motions that the library draws.

# %% tags=["task"]
sigma = np.sqrt(spectrum(omega) * width)
deviation = np.sqrt(np.sum(sigma**2))  # Independent waves add their variances.
print(f"The standard deviation is {deviation:.3f} m/s².")

# %%
drawn = stochastic.GroundMotion(spectrum, 5.0, bands=50, repeat=True).simulate(
    0.01, histories=4000, seed=1
)
check("standard deviation", deviation, drawn.std(), 0.01)

# %% [markdown]
# ## Task 2: two kinds of motion
#
# Return `count` motions, one in each row, at the times `time`. `rng.uniform` and `rng.rayleigh`
# draw what you need. For speed, expand cos(ω t + Φ), so that the sum becomes two matrix products.
#
# Plot one motion of each kind. Can you tell them apart? Then compare the histograms of the motions'
# mean squares.


# %% tags=["task"]
def motions(sigma, count, random_amplitudes):
    phases = rng.uniform(0, 2 * np.pi, (count, len(sigma)))
    amplitudes = rng.rayleigh(sigma, phases.shape) if random_amplitudes else np.sqrt(2) * sigma
    cos, sin = np.cos(np.outer(omega, time)), np.sin(np.outer(omega, time))
    return (amplitudes * np.cos(phases)) @ cos - (amplitudes * np.sin(phases)) @ sin


kinds = {"random phases": False, "random amplitudes": True}
_, (left, right) = plt.subplots(1, 2, figsize=(9, 3.5), layout="constrained")
for label, random_amplitudes in kinds.items():
    sample = motions(sigma, 2000, random_amplitudes)
    left.plot(time, sample[0], linewidth=0.8)
    right.hist((sample**2).mean(axis=1), np.linspace(0, 1.8, 40), alpha=0.7, label=label)
left.set(xlabel="Time, s", ylabel="Acceleration, m/s²")
right.set(xlabel="Mean square of a motion, m²/s⁴", ylabel="Motions", yscale="log")
right.legend()
plt.show()

# %% [markdown]
# Single motions look alike. But with random phases every motion has exactly the same energy, while
# with random amplitudes some have twice the average.

# %%
squares = (motions(sigma, 3, False) ** 2).mean(axis=1)
check("random phases: each mean square", squares, np.full(3, spectrum(omega).sum() * width), 1e-6)
squares = (motions(sigma, 4000, True) ** 2).mean(axis=1)
check("random amplitudes: their scatter", squares.std(), (drawn**2).mean(axis=2).std(), 0.08)

# %% [markdown]
# ## Task 3: what an oscillator makes of them
#
# Take ω₀ = 7.5 rad/s and ξ = 0.1. With |H| σ_k for σ_k, `motions` returns its displacements. For
# each kind, draw 20,000 and take the largest |u| of each. Plot the share of them above a level, on
# a logarithmic axis. Which level is passed by 1 %?
#
# The check integrates the oscillator step by step instead, and counts the third 5 s only.

# %% tags=["task"]
gain = 1 / np.hypot(7.5**2 - omega**2, 2 * 0.1 * 7.5 * omega)
levels = {}
for label, random_amplitudes in kinds.items():
    peaks = np.sort(abs(motions(gain * sigma, 20_000, random_amplitudes)).max(axis=1))
    levels[label] = np.quantile(peaks, 0.99)
    print(f"{label}: median {np.median(peaks):.3f} m, 1 % pass {levels[label]:.3f} m")
    plt.semilogy(peaks, np.arange(len(peaks), 0, -1) / len(peaks), label=label)
plt.gca().set(xlabel="Peak displacement, m", ylabel="Probability of exceedance")
plt.legend()
plt.show()

# %% [markdown]
# The medians are close, and the rare peaks are far apart. The oscillator listens to a few bands
# only. With fixed amplitudes, the worst that can happen is that their crests coincide, so the curve
# ends at a wall. None of these 20,000 motions reaches the level that 1 % of the Gaussian ones pass.
# More and narrower bands move the wall outwards, but never remove it. upcross therefore draws
# random amplitudes unless you ask otherwise.

# %%
model = fem.Model(damping=fem.Rayleigh(ratio=0.1, omega=(7.5, 7.5)))
node = model.node(0, 0, 0)
model.fix(node, "uy", "uz")
model.add(fem.Mass(node, 1.0))
model.add(fem.Spring(node, stiffness=7.5**2, direction="ux"))
limits = {"u": stochastic.Limit(fem.Displacement(node, "ux"), 0.1)}
for label, kind in (("random phases", "fixed"), ("random amplitudes", "random")):
    motion = stochastic.GroundMotion(spectrum, 15.0, bands=50, repeat=True, amplitudes=kind)
    study = stochastic.Study(model, motion, limits, start=10.0, target=0.01)
    result = stochastic.first_passage(study, "mc", samples=20_000, seed=1)
    check(f"{label}: level at 1 %", levels[label], result["u"].level_at_target, 0.03)
