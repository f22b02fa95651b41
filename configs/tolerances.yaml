# What each tolerance delivers and costs: see work_precision.png.
problem: brusselator
tolerance: [1e-3, 1e-5, 1e-7, 1e-9, 1e-11]
