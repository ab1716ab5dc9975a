"""Fit each extension with PyMC and nutpie on the dense likelihood, and keep the result.

Run `python -m tests.make_extension_references` with the `bench` extra and pytest installed.
The models are written from their definitions, and share no code with the package.
"""

import json

import networkx as nx
import numpy as np
import pandas as pd

from tests.support import OWN_DATA, attributed_graph, case_matrices

EXTENSIONS = {
    "directed": (lambda: attributed_graph(30, directed=True), {}),
    "two-mode": (lambda: nx.convert_node_labels_to_integers(nx.davis_southern_women_graph()), {}),
    "covariates": (lambda: attributed_graph(40), {"covariates": ["age", "team"]}),
    "homophily": (nx.karate_club_graph, {"homophily": ["club"]}),
    "half-cauchy": (lambda: nx.gnp_random_graph(40, 0.15, seed=1), {"half_cauchy": True}),
    "logit": (nx.karate_club_graph, {"link": "logit"}),
    "directed, with everything": (
        lambda: attributed_graph(35, directed=True, seed=1),
        {
            "covariates": ["age"],
            "homophily": ["team", "floor"],
            "half_cauchy": True,
            "link": "logit",
            "missing": [(0, j) for j in range(1, 20)],
        },
    ),
    "two-mode, with everything": (
        lambda: attributed_graph(45, two_mode=True, seed=2),
        {"covariates": ["age"], "homophily": ["team"], "missing": [(0, j) for j in range(30, 40)]},
    ),
}


def graph_of(stored):
    graph = nx.DiGraph() if stored["directed"] else nx.Graph()
    graph.add_nodes_from(enumerate(stored["nodes"]))
    graph.add_edges_from(stored["edges"])
    return graph


def dense_predictor(graph, covariates=(), homophily=(), half_cauchy=False, mu_centre=0):
    """η for every two nodes, inside a PyMC model."""
    import pymc as pm
    import pytensor.tensor as pt

    def variance(name, shape):
        if half_cauchy:
            return pm.Deterministic(name, pm.HalfCauchy(f"_{name}", 1) ** 2)
        return pm.InverseGamma(name, shape, 1 / 3)

    def role(suffix, members, standard):
        effect = pt.sqrt(variance(f"tau2{suffix}", 2.5)) * standard  # Σδ = 0 adds ½ to the shape
        columns = (
            pd.get_dummies(table.loc[members, list(covariates)], drop_first=True, prefix_sep="=")
            if covariates
            else {}
        )
        for name, column in columns.items():
            x = column.to_numpy(float)
            effect += pm.Normal(f"beta{suffix}[{name}]", 0, 2 / x.std()) * (x - x.mean())
        return effect

    table, n = pd.DataFrame([record for _, record in graph.nodes(data=True)]), len(graph)
    mu = pm.Normal("mu", mu_centre, pt.sqrt(variance("sigma2", 2)))
    if graph.is_directed():
        rho, z = pm.Uniform("rho", -1, 1), pm.ZeroSumNormal("_z", shape=(2, n))
        mixed = rho * z[0] + pt.sqrt(1 - rho**2) * z[1]
        delta = pt.concatenate(
            [role("_sender", range(n), z[0]), role("_receiver", range(n), mixed)]
        )
    elif "bipartite" in table:
        delta = pt.zeros(n)
        for mode in (0, 1):
            members = np.flatnonzero(table["bipartite"] == mode)
            z = pm.ZeroSumNormal(f"_z{mode}", shape=len(members))
            delta = delta[members].set(role(f"_mode{mode}", members, z))
    else:
        delta = role("", range(n), pm.ZeroSumNormal("_z", shape=n))
    pm.Deterministic("delta", delta)
    eta = mu + delta[:n, None] + delta[None, -n:]
    for name, same in case_matrices(graph, homophily)[2].items():
        eta += pm.Normal(f"homophily[{name}]", 0, 2) * same
    return eta


def dense_model(graph, link="probit", missing=(), **options):
    import pymc as pm
    import pytensor.tensor as pt

    adjacency, pairs, _ = case_matrices(graph)
    for pair in missing:
        pairs[pair] = False
    with pm.Model() as model:
        eta = dense_predictor(graph, **options)[np.nonzero(pairs)]
        signed = (2 * adjacency[pairs] - 1) * eta
        log_chance = (
            pm.logcdf(pm.Normal.dist(), signed) if link == "probit" else -pt.softplus(-signed)
        )
        pm.Potential("likelihood", log_chance.sum())
    return model


def moments_by_nuts(model, draws=10_000):
    import nutpie
    from arviz_stats.base import array_stats

    trace = nutpie.sample(
        nutpie.compile_pymc_model(model),
        draws=draws,
        chains=4,
        seed=1,
        target_accept=0.9,
        progress_bar=False,
    )
    names = [v.name for v in model.unobserved_RVs if v.name[0] != "_" and v.name != "sigma2"]
    draws = {name: trace.posterior[name].to_numpy() for name in names}
    moments = {
        name: {
            "mean": x.mean(axis=(0, 1)).round(6).tolist(),
            "sd": x.std(axis=(0, 1)).round(6).tolist(),
        }
        for name, x in draws.items()
    }
    return {
        "delta": moments.pop("delta"),
        "scalars": moments,
        "min_ess": round(
            min(np.min(array_stats.ess(x, chain_axis=0, draw_axis=1)) for x in draws.values())
        ),
    }


def fit(graph, options):
    stored = {
        "directed": graph.is_directed(),
        "nodes": [record for _, record in graph.nodes(data=True)],
        "edges": list(graph.edges),
    }
    return {"graph": stored} | moments_by_nuts(dense_model(graph, **options))


def write(name, references):
    lines = [f"{json.dumps(case)}: {json.dumps(each)}" for case, each in references.items()]
    (OWN_DATA / name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    write(
        "extension_references.json",
        {name: fit(make(), options) for name, (make, options) in EXTENSIONS.items()},
    )
