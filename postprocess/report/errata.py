"""The paper's errata, in its own order: the list of the scorecard, the report and docs/theory.md.

Each has exactly one row in the scorecard, which names it by its key.
"""

ERRATA = {
    "moments": "The matching of the core to the tail uses K₀, K₁ and K₂ without defining them. "
    "They are the moments ∫xⁿφ dx.",
    "solvability": "In the second solvability condition, the term μ(θF)_θ should be μ(θJ)_θ.",
    "mu1_equation": "The right side of the equation for μ₁ should be −(88/15)γ_τ, with no "
    "division by γ⁴.",
    "slow_core": "In the core for τ = O(1), the factor 8/15 before (11 − 8γ³)g should be 8/45, "
    "which makes the term μ₁g.",
    "summary": "The summary of the asymptotic results writes J̃(0, t̃) and J̃_θ(0, t̃) where it "
    "means the whole J, and not its tail J̃.",
    "grid": "The stated grid, 2¹⁵ points on [−400π, 400π], has Δx = 0.0767 and not 0.04. The "
    "plotted points lie on a grid with Δx = 0.0383, which would take 2¹⁶ points.",
    "forcing": "In the numerical scheme for J, the forcing should carry the integrating factor "
    "e^(h₁t̃), as the other term does.",
    "phi_figure": "The curve labelled φ(x), which peaks at 0.358, is really h(z) = Tφ(Tz) with "
    "T = 15^(1/3). φ itself peaks at 0.14529, at x = 0.269.",
    "beta": "Below the formulas for η_M1 and η_M2, β is given as 1 + 16εt/15. It should be "
    "16εt/15, as it is earlier in the paper.",
    "m1_curve": "The curve drawn as η_M1 is 2γ²(1 − 2δ/15), although the formula for η_M1 has ε "
    "in place of δ.",
    "m1_caption": "The figure of the amplitude labels its axis t, but plots against τ. Its caption "
    "also swaps the lines: η_M1 is the dashed one, and η_M2 the solid one.",
    "energy": "The energy balance in the conclusions has the wrong sign. Its right side should be "
    "+ε∫f R(f) dx.",
    "theta_l": "In the appendix on the constraints, ∫θL(J) dθ has the wrong sign. It should be "
    "∫(4J − 12FJ) dθ.",
    "theta_r": "In the same appendix, ∫θR(F) dθ should be −2μ₁, and not 2μ₁.",
    "sech": "The appendix of integrals defines S as sech²θ, but its values hold for S = sech θ.",
    "airy": "In the appendix on the Airy function, I_A should be the integral of Ai from −∞ to z, "
    "and not over the whole line.",
}

LAST_DIGITS = (
    "Two values of c are off by one in their last digit, which is not counted as an erratum. To "
    "three figures c = (1 − π²/18)/10 is 0.0452. The paper has 0.0451 from the core, and 0.0453 "
    "from ∫x²φ dx after rounding that to 0.153."
)

READ_FROM_THE_TEXT = {
    "moments": ("K₀, K₁ and K₂ in the matching", "undefined"),
    "solvability": ("term of the second solvability condition", "μ(θF)_θ"),
    "mu1_equation": ("right side of the equation for μ₁", "−(88/15)γ_τ/γ⁴"),
    "summary": ("correction to the maximum, in the summary", "J̃(0, t̃)"),
    "grid": ("Δx of 2¹⁵ points on [−400π, 400π]", "0.04"),
    "forcing": ("integrating factor of J's forcing", "none"),
    "m1_caption": ("axis and lines of the amplitude's figure", "t; η_M1 solid"),
    "airy": ("upper limit of I_A", "∞"),
}
"""The errata that no computation shows, each with its place and what is printed there."""


def erratum_verdict(key: str) -> str:
    """Such as "erratum 4", by its place in the list."""
    return f"erratum {list(ERRATA).index(key) + 1}"
