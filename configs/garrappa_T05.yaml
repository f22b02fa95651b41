# The experiment of the paper's Figure 2, with the stable integrals beside its two methods.
problem: garrappa
alpha: 0.5
T: 0.5
basis: [chebyshev, legendre]
method: [horner, recurrence, stable]
s: 2..30
