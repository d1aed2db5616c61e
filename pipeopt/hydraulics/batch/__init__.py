"""The batch engine: Newton's method on loop flows, one design to a SIMD lane."""
