"""The band method: the paper's equations 9 and 10, on the states that the sample can reach.

It computes g_t(a, b) = C(a + b, a) E[gamma_{a,b}] at generation t: the expected branch length, in
generations, above exactly a of a + b lineages. The spectrum is L(a) = g_0(a, n - a).

A *level* is all the states with one a + b. A generation's *window* is the levels that the number of
the sample's lineages can take, and the windows of all generations make up the *band*.
"""
