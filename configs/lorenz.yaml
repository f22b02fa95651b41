# No solver keeps its digits on a chaotic orbit. This run says how long they last.
description: The fractional Lorenz system
equations:
  - D^alpha x = sigma*(y - x)
  - D^alpha y = x*(rho - z) - y
  - D^alpha z = x*y - beta*z
alpha: 0.995
parameters: {sigma: 10, rho: 28, beta: 8/3}
initial: {x: 1, y: 1, z: 1}
T: 80
times: 16001
