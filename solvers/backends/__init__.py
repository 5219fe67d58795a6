"""The algorithms that solve a program: HiGHS, CasADi's solvers, and a few of our own."""
