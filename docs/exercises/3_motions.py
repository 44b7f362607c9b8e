# %% [markdown]
# # 3. From a spectrum to ground motions
#
# **Goal.** Make random earthquakes from a spectrum in two ways, and see why the choice matters for
# rare events.
#
# ## Theory
#
# Nobody knows the next earthquake's history, but we can say how its power is spread over the
# frequencies. The *spectral density* g(ω) does that: g(ω) Δω is the share of the acceleration's
# variance that lies in a band of width Δω around ω.
#
# Take bands at ω_k = k Δω, and give each one harmonic wave with the variance σ_k² = g(ω_k) Δω:
#
#     a(t) = Σ A_k cos(ω_k t + Φ_k)
#
# The phases Φ_k are independent and uniform between 0 and 2π. The sum repeats after 2π/Δω. A wave
# of amplitude A has the mean square A²/2, and there are two common ways to make that σ_k²:
#
# - *Random phases* only: A_k = √2 σ_k in every motion.
# - *Random amplitudes* too: A_k follows Rayleigh's distribution of scale σ_k. The wave is then
#   σ_k (U cos ω_k t + V sin ω_k t) with standard normal U and V, so the motion is exactly Gaussian.
#
# A linear oscillator of frequency ω₀ and damping ratio ξ answers each wave with a wave of the same
# frequency, once its start has died away. It multiplies the amplitude by
#
#     |H(ω)| = 1 / √((ω₀² − ω²)² + (2 ξ ω₀ ω)²)
#
# It also shifts the phase, but a uniform phase stays uniform.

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
sigma = np.full(50, np.nan)
deviation = np.nan  # in m/s²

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
    return np.full((count, len(time)), np.nan)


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
levels = {"random phases": np.nan, "random amplitudes": np.nan}  # in m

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
