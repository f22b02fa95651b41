# A sweep of the order across 1. Runs with alpha <= 1 have no use for y' and leave it aside.
description: From relaxation to oscillation
equations: D^alpha y = -y
alpha: 0.2..1.8 by 0.1
initial: {y: 1, y': 0}
T: 15
exact:
  y: mittag_leffler(alpha, 1, -t^alpha)
