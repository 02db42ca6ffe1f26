"""The family of docs/extending.md, which uses only the public interface."""

import pymc as pm

import markrecap_pymc as mr

mr.register(
    mr.Family(
        name="tagged",
        description="Known fates of radio-tagged animals",
        probabilities=["phi"],
        response="alive",
        columns=["released", "weeks"],
        likelihood=lambda phi, released, weeks: pm.Binomial.dist(released, phi**weeks),
    )
)
