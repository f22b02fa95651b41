# Notation as in a paper. The switches in the dose become breakpoints on their own.
description: Two compartments and a short infusion
equations:
  - D^α c = dose/width·step(t − 1)·step(1 + width − t) − (k₁ + k₂)·c
  - q′ = k₁·c − q/10
α: 0.7
parameters: {dose: 5, width: 0.25, k₁: [0.25, 0.5, 1, 2], k₂: 0.3}
initial: {c: 0, q: 0}
T: 12
