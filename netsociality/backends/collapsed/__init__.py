"""The two linear-time backends, `vi` and `mcmc`. Both read the ties through `likelihood`.

Their kernels share these names. `likelihood.layout` describes the order of the effects.

xₑ         effect e, with half of μ in it, so that a pair has η = xₑ + x_f + offset
centreₑ    the prior mean of xₑ
residual   x − centre
twin       the other effect of the same node, where a node is both a sender and a receiver
offset     the sum of the homophily coefficients γ of the attributes that a pair shares
φ          the basis of the *expansion*, f(x + y) = Σᵣ ±φᵣ(x) φᵣ(y)
range      the values of x for which the expansion holds
moments    Σ φ(xₑ) over the effects of each cell, from which the sum over all pairs follows
skewing    the b of a variational factor, m + s (z + b (z² − 1)). About a sixth of its skewness
lanes      eight numbers that one instruction works on together, as in `numerics.compiler.lanes`
"""
