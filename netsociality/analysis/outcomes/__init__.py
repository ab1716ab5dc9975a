"""The regression of a node's outcome on its sociality, which the ties measure with error.

    δ ~ N(Γᵀ w, Ω),    outcome ~ family(intercept + bᵀδ + cᵀw),

where w holds the other predictors. What the ties say of each δ is a normal *measurement*, so δ
integrates out node by node. Arrays have the node as their last axis.
"""
