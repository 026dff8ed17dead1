"""The family `stratified`, after Wakefield and Waller (2016). For stratum g of unit i, with population N:

    μ[g, i] = λ[g, i] N[g, i] Σ_h M[h, g] x[h, i] / N[h, i]
            + φ[g, i] N[g, i] / N[i] Σ_j w[j, i] Σ_h x[h, j]
            + ν[g, i] N[g, i]

M (strata, strata) is the `mixing` from source h to target g. Series g * n + i is that stratum of that unit.
With `across_areas: contacts`, after Meyer and Held (2017), the network part is φ[g, i] Σ_j w[j, i] Σ_h C[h, g] x[h, j].

Read `series` and `mixing`, which is all that the fit needs, and then `transmission` for who infects whom.
"""
