# The experiment of the paper's Figure 3, with the stable integrals beside its two methods.
problem: garrappa
alpha: 0.5
T: 1
basis: [chebyshev, legendre]
method: [horner, recurrence, stable]
s: 2..30
