# %% [markdown]
# # 5. Spectral Importance Sampling, and how it misleads
#
# **Goal.** Estimate a small probability from few histories, and learn to distrust a smooth curve.
#
# ## Theory
#
# Plain Monte Carlo spends nearly all its histories on harmless earthquakes. *Importance sampling*
# draws from another density h, under which failure is common. To undo that, a sample counts not as
# one but with the *weight* w = f/h, where f is the true density. The probability is the mean over
# all samples of w for a failure, and of 0 for a survival.
#
# A ground motion is a sum of waves (exercise 3). In units of its σ_k, each amplitude ρ has
# Rayleigh's density with the scale s = 1:
#
#     density(ρ; s) = (ρ / s²) exp(−ρ² / (2 s²))
#
# *Spectral Importance Sampling* (Bayer 1999) draws the amplitudes with larger scales, but only
# where the structure listens. With the spectrum G_k of the response, found from a few trial
# histories,
#
#     s_k = 1 + p G_k / max G
#
# The bands are independent, so a motion's weight is the product of theirs. The weights have the
# mean 1, and their coefficient of variation (CoV) is known before any sampling:
#
#     CoV² = Π s_k⁴ / (2 s_k² − 1) − 1
#
# Bayer's rule is to choose the *widening* p so that this CoV is near 3.

# %%
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
from checking import check

import stochastic
from models import oscillator_plateau

rng = np.random.default_rng(1)

# %% [markdown]
# ## Task 1: one band
#
# Derive the weight of an amplitude that was drawn with the scale s. Use it to estimate P(ρ > 5)
# from 100,000 draws of `rng.rayleigh` with s = 3. How many failures would plain Monte Carlo have
# seen?


# %% tags=["task"]
def weight(rho, scale):
    return np.nan * rho


tail = np.nan

# %%
check("mean weight", weight(rng.rayleigh(2.0, 100_000), 2.0).mean(), 1.0, 0.02)
check("P(ρ > 5)", tail, np.exp(-(5**2) / 2), 0.06)  # Rayleigh's tail in closed form

# %% [markdown]
# ## Task 2: why not widen every band?
#
# Write the weights' CoV as a function of an array of scales. Evaluate it for s = 1.5 in 1, 5 and 50
# bands. Then draw 10,000 motions' weights for 50 such bands. What is their mean, and what share of
# their sum does the largest hold?


# %% tags=["task"]
def weights_cov(scales):
    return np.nan


# %% [markdown]
# The check runs the method on an oscillator whose spring's force stops growing at 10 mm. Its limit
# is 0.06 m. `result.diagnostics` tells which scales the method chose.

# %%
study = oscillator_plateau.study()
result = stochastic.first_passage(study, "sis", samples=30_000, seed=1)
print(result)

scales = np.array(result.diagnostics["scales"][0])
check("CoV of the weights", weights_cov(scales), result.diagnostics["weight_cov"], 1e-6)

plt.plot(result.diagnostics["omega"], scales, ".-")
plt.gca().set(xlabel="Circular frequency, rad/s", ylabel="Scale of the amplitude")
plt.show()

# %% [markdown]
# ## Task 3: too much of a good thing
#
# `stochastic.SpectralImportance(widening=...)` can take the place of `"sis"`. Run p = 0, 1 and 5
# with 10,000 histories and three seeds each. For each run, plot `result["x"].probability` with its
# `interval`, and print `effective_exceedances`: the number of equally weighted failures that would
# tell as much. Read `result.all_warnings` too.
#
# Average the three probabilities for the p that you trust most. The check knows the answer from ten
# million plain histories.

# %% tags=["task"]
trusted = np.nan

# %%
check("P(x ≥ 0.06 m)", trusted, 4.78e-4, 0.4)  # three standard errors

# %% [markdown]
# ## Task 4: the right answer to another question
#
# Bayer also tried random amplitudes in the most important bands only, with just random phases in
# the others. Run `stochastic.SpectralImportance(random_amplitudes=3)` with 30,000 histories, and
# plot `["x"].curve` beside that of `result`. A curve has `levels`, `probability`, and a 95 % band
# from `low` to `high`. Would you notice anything if you saw the new curve alone? What does
# `["x"].probability_at(0.045).value` give?
#
# The check uses plain Monte Carlo, on a motion that has random amplitudes in three bands only.

# %% tags=["task"]
with_three = np.nan

# %%
mixed = replace(study, motion=replace(study.motion, amplitudes=np.argsort(scales)[-3:]))
plain = stochastic.first_passage(mixed, "mc", samples=60_000, seed=2)
check("P(x ≥ 0.045 m) with three bands", with_three, plain["x"].probability_at(0.045).value, 0.4)
