# %% [markdown]
# # 4. First passage, by Rice and by Monte Carlo
#
# **Goal.** Find the probability that a random vibration passes a limit at least once, by a formula
# and by counting, and learn where each falls short.
#
# ## Theory
#
# Under white noise of intensity I, a linear oscillator of frequency ω and damping ratio ξ settles
# into a Gaussian vibration. Its displacement and its velocity have the standard deviations
#
#     σ = √(I / (4 ξ ω³))        σ_v = ω σ
#
# Rice found how often, on average, such a vibration rises through a level b in one second:
#
#     ν = (σ_v / σ) exp(−b² / (2 σ²)) / (2π)
#
# In a time T we expect N = ν T crossings. A structure fails at the first, so we want the
# probability of *at least one*. If crossings came independently of each other, like raindrops, it
# would be
#
#     P ≈ 1 − exp(−N)
#
# *Monte Carlo* needs no such assumption: simulate n histories, and take the share P that cross. The
# result is itself random. Its standard error over P, called its *coefficient of variation*, is
#
#     CoV = √((1 − P) / (n P))

# %% [markdown]
# ## The histories
#
# The oscillator starts at rest, so we drop the first 20 s and keep the next 20 s. `x` has one
# history in each row. The limit counts upwards only.

# %%
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
from checking import check

import stochastic
from models import oscillator_linear

omega, ratio, intensity = 2 * np.pi, 0.03, 0.002  # rad/s, share, m²/s³
level, duration = 0.02, 20.0  # m, s

study = oscillator_linear.study(period=1.0, damping=ratio, intensity=intensity, duration=40.0)
limit = stochastic.Limit(study.limits["x"].response, level, absolute=False)
study = replace(study, limits={"x": limit}, start=20.0)
simulation = stochastic.simulate(study, histories=3000, seed=1)
x = simulation.responses["x"]

plt.plot(simulation.time, x[x.max(axis=1) > level][:2].T, linewidth=0.8)
plt.axhline(level, color="red")
plt.gca().set(xlabel="Time, s", ylabel="Displacement, m", title="Two histories that fail")
plt.show()

# %% [markdown]
# ## Task 1: Rice's formula
#
# Find σ, the expected number of crossings N, and the probability that follows if they are
# independent.

# %% tags=["task"]
sigma = np.nan  # in m
expected = np.nan
by_rice = np.nan

# %%
rice = stochastic.rice(study).responses["x"]
check("standard deviation", sigma, x.std(), 0.02)
check("expected crossings", expected, rice.expected_crossings, 0.03)
check("probability by Rice", by_rice, rice.probability, 0.03)

# %% [markdown]
# ## Task 2: count the crossings
#
# Count in each row of `x` how often a value below the level is followed by one at or above it. What
# is the mean count? Is Rice right?

# %% tags=["task"]
mean_count = np.nan

# %%
check("mean count", mean_count, rice.expected_crossings, 0.09)  # three standard errors

# %% [markdown]
# ## Task 3: count the failures
#
# What share of the histories reaches the level, and with what coefficient of variation? Can chance
# explain the gap to Task 1? Look at the figure above, and at a histogram of your counts.

# %% tags=["task"]
by_counting = np.nan

# %%
result = stochastic.first_passage(study, "mc", samples=20_000, seed=2)
check("probability by counting", by_counting, result["x"].probability, 0.1)

# %% [markdown]
# ## Task 4: the price of a rare event
#
# A bridge is to fail with P = 2e-4 at most. How many histories give that probability with a CoV of
# 10 %? How long would they take at one minute each? The check repeats such a study 10,000 times,
# with a loaded coin in the structure's place.

# %% tags=["task"]
needed = np.nan

# %%
scatter = np.nan
if needed > 0:
    scatter = np.random.default_rng(1).binomial(int(needed), 2e-4, 10_000).std() / needed / 2e-4
check("CoV with that many histories", scatter, 0.1, 0.03)
