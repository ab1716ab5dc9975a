"""The likelihood of pairs that carry data of their own: weights, covariates, trials or a dyad.

    log L = Σ_ties g(y, η) + Σ_visited f(η) + [Σ_all pairs f(η⁰) − Σ_excluded f(η⁰)]

η⁰ is η without the pair covariates, so the bracket is the expansion that binary ties use. A pair
whose η is not η⁰ is *visited*, and excluded from the bracket. Where that is most pairs, all are
visited and there is no bracket. The kernels take eight listed pairs at a time.
"""
