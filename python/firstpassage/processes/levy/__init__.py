"""Jump diffusions, and what they share with Brownian motion."""

from ._jump_diffusion import JumpDiffusion

__all__ = ["JumpDiffusion"]
