"""The Ops of partly centred random effects, with their gradients."""

from markrecap_pymc.kernels import _effects
from markrecap_pymc.kernels._op import VECTOR, KernelOp, by_kernel, of_total

rescale = KernelOp(_effects.rescale, [VECTOR], by_kernel(_effects.rescale_back, VECTOR), 1)
effects_prior = KernelOp(_effects.effects_prior, [VECTOR, VECTOR], of_total, 1)
