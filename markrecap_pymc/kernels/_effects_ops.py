"""The Ops of partly centred random effects, with their gradients."""

from markrecap_pymc.kernels import _effects
from markrecap_pymc.kernels._op import KernelOp

_VECTOR = ("float64", 1)
_back = KernelOp(_effects.rescale_back, [_VECTOR])

rescale = KernelOp(_effects.rescale, [_VECTOR], lambda ins, outs, by: [_back(by, *ins)], 1)
effects_prior = KernelOp(
    _effects.effects_prior, [_VECTOR, _VECTOR], lambda ins, outs, by: [by[0] * outs[1]], 1
)
